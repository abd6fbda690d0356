#include "tables/index.h"

namespace hornbeam {
namespace {

constexpr size_t kAhead = 16;         // how many items ahead a loop prefetches
constexpr size_t kPerTick = 1 << 14;  // cheap items between two ticks

// Sorts `codes` and makes a set of them.
Set set_of(std::span<Code> codes) {
    if (codes.size() > 4 * kMaxArray) {
        // Large groups are mostly dense, and setting their bits beats sorting them.
        Set set;
        for (Code code : codes) set.insert(code);
        return set;
    }
    std::ranges::sort(codes);
    return Set::from_sorted({codes.begin(), std::unique(codes.begin(), codes.end())});
}

}  // namespace

void Index::add(const Code* keys, const Word* sets, size_t count) {
    Row rows[kBatch];
    keys_.insert(keys, count, rows);
    sets_.resize(keys_.rows());
    for (size_t i = 0; i < count; ++i) sets_[rows[i]].prefetch();
    for (size_t i = 0; i < count; ++i) sets_[rows[i]].unite(SetView(sets[i]));
}

void Index::assign(const Code* key, Set set) {
    Row row = keys_.find(key);
    if (!set.empty()) {
        if (row == kNoRow) keys_.insert(key, 1, &row), sets_.resize(keys_.rows());
        sets_[row] = std::move(set);
    } else if (row != kNoRow) {
        keys_.erase(row);
        sets_[row] = std::move(sets_[keys_.rows()]);
        sets_.resize(keys_.rows());
    }
}

size_t Index::bytes() const {
    double total = keys_.bytes() + rows() * sizeof(Set);
    for (const Set& set : sets_) total += set.own_bytes();
    return total;
}

void Index::insert_keys(const Code* keys, size_t count, bool are_distinct, Row* rows,
                        Workers& workers) {
    size_t most = are_distinct ? 4 * kPerTick : kPerTick;
    for (size_t i = 0; i < count; i += most, workers.tick()) {
        Workers::Uninterrupted whole(workers);  // so that an interrupted update can be rolled back
        const Code* first = keys + i * keys_.width();
        size_t now = std::min(most, count - i);
        are_distinct ? keys_.insert_distinct(first, now, rows + i, workers)
                     : keys_.insert(first, now, rows + i);
        sets_.resize(keys_.rows());
    }
}

void Index::add(Pairs pairs, Workers& workers) {
    // Row numbers overwrite the keys, each of which has been read by then.
    size_t count = pairs.values.size();
    Buffer<Row> rows = std::move(pairs.keys);
    if (keys_.width() == 0) rows.resize(count);
    insert_keys(rows.data(), count, false, rows.data(), workers);
    if (count >= this->rows() && this->rows() > 1)
        return add_grouped(std::move(rows), std::move(pairs.values), workers);
    for (size_t i = 0; i < count; ++i) {
        sets_[rows[i]].insert(pairs.values[i]);
        if (i % kPerTick == 0) workers.tick();
    }
}

// A counting sort by row, so that each set is built once and not grown a member at a time.
void Index::add_grouped(Buffer<Row> rows, Buffer<Code> values, Workers& workers) {
    size_t count = values.size();
    Buffer<uint32_t> starts(this->rows() + 1);
    for (size_t i = 0; i < count; ++i) ++starts[rows[i]];
    for (size_t row = 1; row < starts.size(); ++row) starts[row] += starts[row - 1];
    workers.tick();
    for (size_t i = count; i-- > 0;) rows[i] = --starts[rows[i]];
    Buffer<Code> grouped;
    grouped.extend(count);
    workers.for_ranges(count, kPerTick, [&](unsigned, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) grouped[rows[i]] = values[i];
    });
    rows = {}, values = {};
    workers.for_ranges(this->rows(), kBatch, [&](unsigned, size_t begin, size_t end) {
        for (size_t row = begin; row < end; ++row) {
            Set members = set_of({grouped.data() + starts[row], grouped.data() + starts[row + 1]});
            sets_[row].empty() ? void(sets_[row] = std::move(members)) : sets_[row].unite(members);
        }
    });
}

void Index::absorb(Index& source, Delta* gains, Workers& workers) {
    size_t count = source.rows();
    if (rows() == 0) {
        std::swap(keys_, source.keys_);
        std::swap(sets_, source.sets_);
        for (Row row = 0; gains && row < count; ++row) gains->push_back({row, sets_[row]});
        return;
    }
    moved_.clear();
    Row* rows = moved_.extend(count);
    insert_keys(source.keys_.key(0), count, true, rows, workers);
    size_t first_gain = gains ? gains->size() : 0;
    if (gains) gains->resize(first_gain + count);

    // The source's keys are distinct, so no two workers meet in one row.
    workers.for_ranges(count, kBatch, [&](unsigned, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) {
            if (i + kAhead < end) __builtin_prefetch(&sets_[rows[i + kAhead]]);
            if (i + kAhead / 2 < end) sets_[rows[i + kAhead / 2]].prefetch();
            Set incoming = std::move(source.sets_[i]);
            Set& own = sets_[rows[i]];
            if (gains && !own.empty()) incoming = subtract(incoming, own);
            own.unite(incoming);
            if (gains) (*gains)[first_gain + i] = {rows[i], std::move(incoming)};
        }
    });
    if (gains) {
        auto is_empty = [](const Gain& gain) { return gain.values.empty(); };
        gains->erase(std::remove_if(gains->begin() + first_gain, gains->end(), is_empty),
                     gains->end());
    }
    source.clear();
}

void Index::clear() {
    keys_.clear();
    sets_.clear();
}

}  // namespace hornbeam
