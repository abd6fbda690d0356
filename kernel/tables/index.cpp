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

size_t Index::count(Workers& workers) const {
    std::atomic<size_t> total = 0;
    workers.for_ranges(rows(), kPerTick, [&](unsigned, size_t begin, size_t end) {
        size_t some = 0;
        for (size_t row = begin; row < end; ++row) some += sets_[row].size();
        total += some;
    });
    return total;
}

// The rows may overwrite the keys.
void Index::insert_keys(const Code* keys, size_t count, Row* rows, Workers& workers) {
    Buffer<Row> found;
    for (size_t i = 0; i < count; i += found.size(), workers.tick()) {
        Workers::Uninterrupted whole(workers);  // so that an interrupted update can be rolled back
        // The table makes room as if all were new, so a small one gets few at a time.
        size_t now = std::min(count - i, std::clamp(this->rows() / 4, 2 * kPerTick, 16 * kPerTick));
        found.clear();
        keys_.insert(keys + i * keys_.width(), now, found.extend(now), workers);
        sets_.resize(keys_.rows());
        std::ranges::copy(found, rows + i);
    }
}

void Index::add(Pairs pairs, Workers& workers) {
    size_t count = pairs.values.size();
    Buffer<Row> rows = std::move(pairs.keys);
    if (keys_.width() == 0) rows.resize(count);
    insert_keys(rows.data(), count, rows.data(), workers);
    if (count >= this->rows() && this->rows() > 1)
        return add_grouped(std::move(rows), std::move(pairs.values), workers);
    // Each part of the rows has one worker, which picks its own pairs out of them all.
    size_t parts = count < workers.grain(4 * kBatch) || this->rows() == 1 ? 1 : workers.count();
    workers.for_each_part(parts, [&](unsigned worker, size_t part) {
        for (size_t first = 0; first < count; first += kBatch, workers.tick(worker)) {
            size_t own[kBatch], size = 0;
            for (size_t i = first; i < std::min(count, first + kBatch); ++i)
                own[size] = i, size += (uint8_t(rows[i] / 64 * 157) * parts >> 8) == part;
            for (size_t i : std::span(own, size)) fetch_ahead(&sets_[rows[i]]);
            for (size_t i : std::span(own, size)) sets_[rows[i]].prefetch();
            for (size_t i : std::span(own, size)) sets_[rows[i]].insert(pairs.values[i]);
        }
    });
}

// A counting sort by row, so that each set is built once and not grown a member at a time.
void Index::add_grouped(Buffer<Row> rows, Buffer<Code> values, Workers& workers) {
    // Each part of the pairs has counters of its own, which together take less room than the pairs.
    size_t count = values.size(), row_count = this->rows();
    size_t parts = std::clamp<size_t>(std::min(count / row_count, count / workers.grain(kPerTick)),
                                      1, workers.count());
    std::vector<Buffer<uint32_t>> places(parts);
    auto for_each_pair = [&](auto visit) {
        workers.for_each_part(parts, [&](unsigned worker, size_t part) {
            if (places[part].empty()) places[part] = Buffer<uint32_t>(row_count);
            uint32_t* place = places[part].data();
            for (size_t i = count * part / parts, end = count * (part + 1) / parts; i < end; ++i) {
                if (i + 2 * kAhead < end) fetch_ahead(place + rows[i + 2 * kAhead]);
                if (i % kPerTick == 0) workers.tick(worker);
                visit(i, place[rows[i]]);
            }
        });
    };
    for_each_pair([](size_t, uint32_t& counter) { ++counter; });
    uint32_t total = 0;
    for (size_t row = 0; row < row_count; ++row)
        for (Buffer<uint32_t>& place : places) total += std::exchange(place[row], total);
    for_each_pair([&](size_t i, uint32_t& place) { rows[i] = place++; });
    Buffer<uint32_t> ends = std::move(places.back());
    places.clear();

    Buffer<Code> grouped;
    grouped.extend(count);
    workers.for_ranges(count, kPerTick, [&](unsigned, size_t begin, size_t end) {
        for (size_t i = begin; i < end; ++i) grouped[rows[i]] = values[i];
    });
    rows = {}, values = {};
    workers.for_ranges(row_count, kBatch, [&](unsigned, size_t begin, size_t end) {
        for (size_t row = begin; row < end; ++row) {
            Set members =
                set_of({grouped.data() + (row ? ends[row - 1] : 0), grouped.data() + ends[row]});
            sets_[row].empty() ? void(sets_[row] = std::move(members)) : sets_[row].unite(members);
        }
    });
}

size_t Index::absorb(Index& source, Delta* gains, Workers& workers) {
    size_t count = source.rows();
    if (rows() == 0) {
        std::swap(keys_, source.keys_);
        std::swap(sets_, source.sets_);
        for (Row row = 0; gains && row < count; ++row) gains->push_back({row, sets_[row]});
        return gains ? this->count(workers) : 0;
    }
    moved_.clear();
    Row* rows = moved_.extend(count);
    insert_keys(source.keys_.key(0), count, rows, workers);
    std::atomic<size_t> next_gain = gains ? gains->size() : 0, tuples = 0;
    if (gains) gains->resize(next_gain + count);

    // The source's keys are distinct, so no two workers meet in one row.
    workers.for_ranges(count, kBatch, [&](unsigned, size_t begin, size_t end) {
        size_t gained = 0, added = 0;
        for (size_t i = begin; i < end; ++i) fetch_ahead(&sets_[rows[i]]);
        for (size_t i = begin; i < end; ++i) {
            if (i + kAhead < end)
                sets_[rows[i + kAhead]].prefetch(), source.sets_[i + kAhead].prefetch();
            Set &incoming = source.sets_[i], &own = sets_[rows[i]];
            if (gains && !own.empty()) incoming = subtract(incoming, own);
            own.unite(incoming);
            if (!gains) incoming = {};
            gained += !incoming.empty(), added += incoming.size();
        }
        if (!gained) return;
        Gain* gain = gains->data() + next_gain.fetch_add(gained, std::memory_order_relaxed);
        for (size_t i = begin; i < end; ++i)
            if (!source.sets_[i].empty()) *gain++ = {rows[i], std::move(source.sets_[i])};
        tuples.fetch_add(added, std::memory_order_relaxed);
    });
    if (gains) gains->resize(next_gain);
    source.clear();
    return tuples;
}

void Index::free_sets(Workers& workers) {
    Workers::Uninterrupted whole(workers);
    workers.for_ranges(rows(), 4 * kBatch, [&](unsigned, size_t begin, size_t end) {
        for (size_t row = begin; row < end; ++row) {
            if (row + kAhead < end) sets_[row + kAhead].prefetch();
            sets_[row] = {};
        }
    });
}

void Index::clear() {
    keys_.clear();
    sets_.clear();
}

}  // namespace hornbeam
