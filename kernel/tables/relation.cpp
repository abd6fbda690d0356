#include "tables/relation.h"

#include "tables/projection.h"

namespace hornbeam {
namespace {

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

Index Relation::copy_as(const Layout& wanted, Workers& workers) const {
    Index copy(wanted.keys.size());
    Projection(*this, wanted).add_to(copy, workers);
    return copy;
}

const Index* Relation::find_index(const Layout& wanted) const {
    if (wanted == layout) return &primary_;
    auto found = secondary_.find(wanted);
    return found == secondary_.end() ? nullptr : &found->second;
}

const Index* Relation::find_groups(const Layout& of, const Columns& positions) const {
    auto found = groups_.find({of, positions});
    return found == groups_.end() ? nullptr : &found->second.index;
}

const Index& Relation::index(const Layout& wanted, Workers& workers) {
    if (const Index* found = find_index(wanted)) return *found;
    ++index_epoch_;
    return secondary_.emplace(wanted, copy_as(wanted, workers)).first->second;
}

const Index& Relation::row_groups(const Layout& of, const Columns& positions, Workers& workers) {
    if (const Index* found = find_groups(of, positions)) return *found;
    ++index_epoch_;
    GroupsName name{of, positions};
    RowGroups groups{Index(positions.size())};
    catch_up(name, groups, nullptr, workers);
    return groups_.emplace(name, std::move(groups)).first->second.index;
}

Layout Relation::groups_layout(const Columns& positions) const {
    Layout groups{{}, Layout::kRowNumber};
    for (uint32_t position : positions)
        groups.keys.push_back(position < layout.keys.size() ? layout.keys[position] : layout.value);
    return groups;
}

// Adds the `gains`, or else all the tuples.
void Relation::catch_up(const GroupsName& name, RowGroups& groups, const Delta* gains,
                        Workers& workers) {
    const Columns& positions = name.second;
    if (is_by_members(name))
        return Projection(*this, groups_layout(positions), gains).add_to(groups.index, workers);
    const KeyTable& keys = index(name.first, workers).keys();
    size_t first = std::exchange(groups.rows_seen, keys.rows()), count = keys.rows() - first;
    if (count == 0) return;
    Pairs pairs;
    pairs.keys.extend(count * positions.size()), pairs.values.extend(count);
    workers.for_ranges(count, kCheapItems, [&](unsigned, size_t begin, size_t end) {
        Code* key = pairs.keys.data() + begin * positions.size();
        for (size_t i = begin; i < end; ++i) {
            for (uint32_t position : positions) *key++ = keys.key(first + i)[position];
            pairs.values[i] = first + i;
        }
    });
    groups.index.add(std::move(pairs), workers);
}

// To build such an index again costs no more than keeping it up has cost so far.
void Relation::drop_idle_indexes(Workers& workers) {
    if (size_ < 2 * size_when_pruned_) return;
    size_when_pruned_ = size_;
    for (auto at = groups_.begin(); at != groups_.end();)
        at = at->second.index.take_was_read() ? std::next(at) : groups_.erase(at);
    std::vector<Layout> read{layout};
    for (auto& [held, index] : secondary_)
        if (index.take_was_read()) read.push_back(held);
    keep_only(read, &workers);
}

std::vector<Layout> Relation::layouts() const {
    std::vector<Layout> all{layout};
    for (const auto& entry : secondary_) all.push_back(entry.first);
    return all;
}

void Relation::keep_only(const std::vector<Layout>& layouts, Workers* workers) {
    auto unused = [&](const Layout& held) { return std::ranges::count(layouts, held) == 0; };
    ++index_epoch_;
    for (auto& [held, index] : secondary_)
        if (workers && unused(held)) index.free_sets(*workers);
    for (auto& [name, groups] : groups_)
        if (workers && unused(name.first)) groups.index.free_sets(*workers);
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
    if (divert) {
        for (Index& staged : staged_) divert(staged, workers), staged.free_sets(workers);
    } else if (is_equivalence) {
        commit_equivalences(gains, workers);
    } else if (ranking) {
        commit_best(gains, workers);
    } else {
        // A row that gains twice costs its readers twice, which matters only where sets are large.
        if (has_large_sets()) gather_staged(workers);
        absorb_staged(&gains, workers);
    }
    if (gains.empty()) return;
    for (auto& [wanted, index] : secondary_)
        Projection(*this, wanted, &gains).add_to(index, workers);
    for (auto& [name, groups] : groups_) catch_up(name, groups, &gains, workers);
    if (on_commit) on_commit(gains);
}

void Relation::commit(Workers& workers) {
    if (!is_equivalence && !ranking && !divert && !on_commit && secondary_.empty() &&
        groups_.empty())
        return absorb_staged(nullptr, workers);
    Delta gains;
    commit(gains, workers);
    hornbeam::clear(gains, workers);
}

void Relation::absorb_staged(Delta* gains, Workers& workers) {
    for (Index& staged : staged_) {
        if (staged.rows() == 0) continue;
        note_rows(staged, workers);
        size_ += primary_.absorb(staged, gains, workers);
    }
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
