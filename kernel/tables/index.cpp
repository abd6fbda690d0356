#include "tables/index.h"

#include "support/bulk.h"

namespace hornbeam {
namespace {

constexpr size_t kAhead = 16;         // how many items ahead a loop prefetches
constexpr size_t kPerTick = 1 << 14;  // cheap items between two ticks

}  // namespace

void Index::add(const Code* keys, const Word* sets, size_t count) {
    Row rows[kBatch];
    if (sets_.empty()) keys_.clear();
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

void Index::insert_keys(const Code* keys, size_t count, Row* rows, Workers& workers) {
    try {
        keys_.insert(keys, count, rows, workers);
    } catch (...) {
        sets_.resize(keys_.rows());  // so that an interrupted update can be rolled back
        throw;
    }
    grow(sets_, keys_.rows(), workers);
}

Buffer<Row> Index::rows_for(Buffer<Code> keys, size_t count, Workers& workers) {
    const Code* first = keys.data();
    Buffer<Row> rows;
    keys_.width() == 1 ? rows.swap(keys) : void(rows.extend(count));
    insert_keys(first, count, rows.data(), workers);
    return rows;
}

void Index::add(Pairs pairs, Workers& workers) {
    size_t count = pairs.values.size();
    Buffer<Row> rows = rows_for(std::move(pairs.keys), count, workers);
    if (count >= this->rows() && this->rows() > 1)
        return add_grouped(std::move(rows), std::move(pairs.values), workers);
    for_each_by_owner(rows, workers, [&](std::span<const size_t> own) {
        for (size_t i : own) fetch_ahead(&sets_[rows[i]]);
        for (size_t i : own) sets_[rows[i]].prefetch();
        for (size_t i : own) sets_[rows[i]].insert(pairs.values[i]);
    });
}

void Index::add(Buffer<Code> keys, std::span<const Word> sets, Workers& workers) {
    Buffer<Row> rows = rows_for(std::move(keys), sets.size(), workers);
    for_each_by_owner(rows, workers, [&](std::span<const size_t> own) {
        for (size_t i : own) fetch_ahead(&sets_[rows[i]]), SetView(sets[i]).prefetch();
        for (size_t i : own) sets_[rows[i]].unite(SetView(sets[i]));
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
            Set members = Set::from_unsorted(
                {grouped.data() + (row ? ends[row - 1] : 0), grouped.data() + ends[row]});
            sets_[row].empty() ? void(sets_[row] = std::move(members)) : sets_[row].unite(members);
        }
    });
}

void Index::list_all(Delta& gains, Workers& workers) const {
    extend(gains, rows(), 4 * kBatch, workers, [&](Gain* added, size_t begin, size_t end) {
        for (size_t row = begin; row < end; ++row) {
            if (row + kAhead < end) sets_[row + kAhead].prefetch();
            new (added + row) Gain{Row(row), sets_[row]};
        }
    });
}

size_t Index::absorb(Index& source, Delta* gains, Workers& workers) {
    size_t count = source.rows();
    if (rows() == 0) {
        std::swap(keys_, source.keys_);
        sets_.swap(source.sets_);
        if (gains) list_all(*gains, workers);
        return this->count(workers);
    }
    moved_.clear();
    Row* rows = moved_.extend(count);
    insert_keys(source.keys_.key(0), count, rows, workers);
    struct alignas(64) Harvest {
        Delta* gains;
        std::atomic<size_t> size, tuples = 0;
        ~Harvest() {
            if (gains) gains->cut(size);
        }
    } harvest{gains, gains ? gains->size() : 0};
    if (gains) gains->extend(count);

    // The source's keys are distinct, so no two workers meet in one row.
    size_t piece = std::clamp(count / (8 * workers.count()), 2 * kAhead, 2 * kBatch);
    workers.for_ranges(count, piece, [&](unsigned, size_t begin, size_t end) {
        size_t gained = 0, added = 0;
        for (size_t i = begin; i < end; ++i) fetch_ahead(&sets_[rows[i]]);
        for (size_t i = begin; i < end; ++i) {
            if (i + kAhead < end)
                sets_[rows[i + kAhead]].prefetch(), source.sets_[i + kAhead].prefetch();
            Set &incoming = source.sets_[i], &own = sets_[rows[i]];
            if (gains && !own.empty()) incoming = subtract(incoming, own);
            added -= own.size();
            own.unite(incoming);
            added += own.size();
            if (!gains) incoming = {};
            gained += !incoming.empty();
        }
        if (added) harvest.tuples.fetch_add(added, std::memory_order_relaxed);
        if (!gained) return;
        Gain* gain = gains->data() + harvest.size.fetch_add(gained, std::memory_order_relaxed);
        for (size_t i = begin; i < end; ++i)
            if (!source.sets_[i].empty()) new (gain++) Gain{rows[i], std::move(source.sets_[i])};
    });
    source.sets_.cut(0);
    return harvest.tuples;
}

void Index::free_sets(Workers& workers) {
    Workers::Uninterrupted whole(workers);
    workers.for_ranges(rows(), 4 * kBatch, [&](unsigned, size_t begin, size_t end) {
        for (size_t row = begin; row < end; ++row) {
            if (row + kAhead < end) sets_[row + kAhead].prefetch();
            sets_[row] = {};
        }
    });
    sets_.cut(0);
}

}  // namespace hornbeam
