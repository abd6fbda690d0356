#include "tables/relation.h"

namespace hornbeam {
namespace {

constexpr size_t kStretch = 1 << 12;              // cheap items that a worker takes at a time
constexpr size_t kPairsAtOnce = size_t{1} << 23;  // bounds the memory of re-indexing

Layout primary_layout(size_t arity, uint32_t set_column) {
    Layout layout{{}, set_column};
    for (uint32_t column = 0; column < arity; ++column)
        if (column != set_column) layout.keys.push_back(column);
    return layout;
}

}  // namespace

Relation::Relation(std::vector<Type> column_types, uint32_t set_column)
    : types(std::move(column_types)),
      layout(primary_layout(types.size(), set_column)),
      primary_(layout.keys.size()) {}

bool Relation::contains(const Code* tuple) const {
    std::vector<Code> key;
    for (uint32_t column : layout.keys) key.push_back(tuple[column]);
    return primary_.set(primary_.keys().find(key.data())).contains(tuple[layout.value]);
}

Delta Relation::everything() const {
    Delta all(primary_.rows());
    for (Row row = 0; row < all.size(); ++row) all[row] = {row, Set(primary_.set(row))};
    return all;
}

Index Relation::copy_as(const Layout& wanted, Workers& workers) const {
    Index copy(wanted.keys.size());
    project(everything(), wanted, copy, workers);
    return copy;
}

const Index& Relation::index(const Layout& wanted, Workers& workers) {
    if (wanted == layout) return primary_;
    auto found = secondary_.find(wanted);
    if (found == secondary_.end())
        found = secondary_.emplace(wanted, copy_as(wanted, workers)).first;
    return found->second;
}

const Index& Relation::row_groups(const Layout& of, const Columns& positions, Workers& workers) {
    auto entry = groups_.try_emplace({of, positions}, RowGroups{Index(positions.size())}).first;
    catch_up_groups(workers);
    return entry->second.index;
}

void Relation::catch_up_groups(Workers& workers) {
    for (auto& [name, groups] : groups_) {
        const KeyTable& keys = index(name.first, workers).keys();
        size_t first = std::exchange(groups.rows_seen, keys.rows()), count = keys.rows() - first;
        const Columns& positions = name.second;
        Pairs pairs;
        pairs.keys.extend(count * positions.size()), pairs.values.extend(count);
        workers.for_ranges(count, kStretch, [&](unsigned, size_t begin, size_t end) {
            Code* key = pairs.keys.data() + begin * positions.size();
            for (size_t i = begin; i < end; ++i) {
                for (uint32_t position : positions) *key++ = keys.key(first + i)[position];
                pairs.values[i] = first + i;
            }
        });
        groups.index.add(std::move(pairs), workers);
    }
}

std::vector<Layout> Relation::layouts() const {
    std::vector<Layout> all{layout};
    for (const auto& entry : secondary_) all.push_back(entry.first);
    return all;
}

void Relation::keep_only(const std::vector<Layout>& layouts) {
    auto unused = [&](const Layout& held) { return std::ranges::count(layouts, held) == 0; };
    std::erase_if(secondary_, [&](const auto& entry) { return unused(entry.first); });
    std::erase_if(groups_, [&](const auto& entry) { return unused(entry.first.first); });
}

size_t Relation::bytes() const {
    size_t total = primary_.bytes();
    for (const auto& entry : secondary_) total += entry.second.bytes();
    for (const auto& entry : groups_) total += entry.second.index.bytes();
    for (const Index& index : staged_) total += index.bytes();
    return total;
}

void Relation::project(const Delta& gains, const Layout& wanted, Index& into,
                       Workers& workers) const {
    bool splits_sets = std::ranges::count(wanted.keys, layout.value);
    Pairs pairs;
    std::vector<Code> tuple(types.size());
    auto add_pair = [&](Code member) {
        tuple[layout.value] = member;
        for (uint32_t column : wanted.keys) pairs.keys.push_back(tuple[column]);
        pairs.values.push_back(tuple[wanted.value]);
    };
    for (const Gain& gain : gains) {
        for (uint32_t column : layout.keys) tuple[column] = cell(gain.row, 0, column);
        if (wanted.value == layout.value && gain.values.size() > 1) {
            Buffer<Code> key;
            for (uint32_t column : wanted.keys) key.push_back(tuple[column]);
            Word set = gain.values.bits();
            into.add(key.data(), &set, 1);
        } else if (splits_sets || wanted.value == layout.value) {
            gain.values.for_each(add_pair);
        } else {
            add_pair(0);
        }
        if (pairs.values.size() >= kPairsAtOnce) into.add(std::exchange(pairs, {}), workers);
        workers.tick();
    }
    into.add(std::move(pairs), workers);
}

void Relation::open_staging(unsigned workers) {
    while (staged_.size() < workers) staged_.emplace_back(layout.keys.size());
}

void Relation::gather_staged(Workers& workers) {
    for (size_t worker = 1; worker < staged_.size(); ++worker)
        if (staged_[worker].rows()) staged_[0].absorb(staged_[worker], nullptr, workers);
}

size_t Relation::count_fresh(Workers& workers) {
    gather_staged(workers);
    size_t fresh = 0;
    for (Row row = 0; row < staged_[0].rows(); ++row, workers.tick()) {
        SetView known = primary_.set(primary_.keys().find(staged_[0].keys().key(row)));
        fresh += subtract(staged_[0].set(row), known).size();
    }
    return fresh;
}

void Relation::commit(Delta& gains, Workers& workers) {
    // A row that gains twice costs its readers twice, which matters only where sets are large.
    if (is_equivalence || has_large_sets()) gather_staged(workers);
    for (Index& staged : staged_) {
        if (staged.rows() == 0) continue;
        if (is_equivalence) {
            commit_equivalences(gains, workers);
            for (const Gain& gain : gains) size_ += gain.values.size();
        } else {
            note_rows(staged, workers);
            size_ += primary_.absorb(staged, &gains, workers);
        }
    }
    if (gains.empty()) return;
    for (auto& [wanted, index] : secondary_) project(gains, wanted, index, workers);
    catch_up_groups(workers);
    if (on_commit) on_commit(gains);
}

void Relation::commit_pending(Workers& workers) {
    if (pending.values.size() >= kNoRow) throw std::length_error("more than 4 billion input rows");
    primary_.add(std::exchange(pending, {}), workers);
    size_ = primary_.count(workers);
}

void Relation::recount() {
    size_ = 0;
    for (const Set& set : primary_.sets()) size_ += set.size();
}

}  // namespace hornbeam
