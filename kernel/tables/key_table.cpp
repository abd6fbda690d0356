#include "tables/key_table.h"

#include "support/bulk.h"

namespace hornbeam {
namespace {

constexpr size_t kGroup = 64;            // keys whose slots are in flight together
constexpr size_t kPiece = 512;           // keys that one worker takes at a time
constexpr size_t kCachedRows = 1 << 15;  // fewer keys than this need no fetching ahead
constexpr size_t kMaxRows = size_t{3} << 29;

// A fuller table has longer probes, which is worth it only where it saves much memory.
size_t slots_for(size_t rows) { return rows <= 1 << 21 ? 2 * rows : 4 * rows / 3 + 1; }

Code largest_of(const Code* codes, size_t count, Workers* workers) {
    auto among = [&](size_t begin, size_t end) {
        return std::accumulate(codes + begin, codes + end, Code{0},
                               [](Code a, Code b) { return std::max(a, b); });
    };
    if (!workers || count < 32 * kCheapItems) return among(0, count);
    std::vector<Code> largest(workers->count());
    workers->for_ranges(count, 8 * kCheapItems, [&](unsigned worker, size_t begin, size_t end) {
        largest[worker] = std::max(largest[worker], among(begin, end));
    });
    return std::ranges::max(largest);
}

void with_width(size_t width, auto body) {
    switch (width) {
        case 1: return body(std::integral_constant<size_t, 1>{});
        case 2: return body(std::integral_constant<size_t, 2>{});
        case 3: return body(std::integral_constant<size_t, 3>{});
        default: return body(width);
    }
}

}  // namespace

// Calls `visit(i, key, hash)` for each key, once what a probe for it reads is on its way.
template <bool kComparesKeys>
void KeyTable::with_hashes(const Code* keys, size_t count, auto width, auto visit) const {
    Word hashes[kGroup];
    for (size_t begin = 0; begin < count; begin += kGroup) {
        size_t size = std::min(kGroup, count - begin);
        for (size_t i = 0; i < size; ++i) {
            hashes[i] = hash(keys + (begin + i) * width, width);
            fetch_ahead(&slots_[home(hashes[i])]);
        }
        for (size_t i = 0; kComparesKeys && !direct_ && rows_ > kCachedRows && i < size; ++i) {
            uint32_t slot =
                std::atomic_ref(slots_[home(hashes[i])]).load(std::memory_order_relaxed);
            Row row = (slot ^ tag(hashes[i])) - 1;  // out of range, unless the tag fits
            fetch_ahead(keys_.data() + (row < rows_ ? row : 0) * width);
        }
        for (size_t i = 0; i < size; ++i) visit(begin + i, keys + (begin + i) * width, hashes[i]);
    }
}

inline bool KeyTable::has_key(uint32_t slot, const Code* wanted, auto width) const {
    const Code* found = keys_.data() + size_t{(slot & mask()) - 1} * width;
    Code difference = 0;
    for (size_t i = 0; i < width; ++i) difference |= found[i] ^ wanted[i];
    return difference == 0;
}

// The slot that holds the key, or the free one where it belongs.
inline size_t KeyTable::probe(const Code* wanted, Word hash, auto width) const {
    if (direct_) return hash;
    for (size_t i = home(hash);; i = (i + 1) & mask()) {
        uint32_t slot = slots_[i];
        if (!slot || ((slot & ~mask()) == tag(hash) && has_key(slot, wanted, width))) return i;
    }
}

size_t KeyTable::slot_of(Row row) const { return probe(key(row), hash(key(row), width_), width_); }

Row KeyTable::find(const Code* key) const {
    Word sum = hash(key, width_);
    if (direct_) return sum < slots_.size() ? slots_[sum] - 1 : kNoRow;
    return (slots_[probe(key, sum, width_)] & mask()) - 1;
}

void KeyTable::find(const Code* keys, size_t count, Row* rows) const {
    if (direct_) {
        for (size_t i = 0; i < count; ++i) rows[i] = find(keys + i * width_);
        return;
    }
    with_width(width_, [&](auto width) {
        with_hashes(keys, count, width, [&](size_t i, const Code* key, Word hash) {
            rows[i] = (slots_[probe(key, hash, width)] & mask()) - 1;
        });
    });
}

void KeyTable::insert(const Code* keys, size_t count, Row* rows) {
    make_room(keys, count);
    insert_alone(keys, count, rows);
}

void KeyTable::insert_alone(const Code* keys, size_t count, Row* rows) {
    with_width(width_, [&](auto width) {
        with_hashes(keys, count, width, [&](size_t i, const Code* key, Word hash) {
            uint32_t& slot = slots_[probe(key, hash, width)];
            if (!slot) {
                Code* copy = keys_.extend(width);
                for (size_t column = 0; column < width; ++column) copy[column] = key[column];
                slot = tag(hash) | ++rows_;
            }
            rows[i] = (slot & row_bits()) - 1;
        });
    });
}

void KeyTable::insert(const Code* keys, size_t count, Row* rows, Workers& workers) {
    for (size_t i = 0, now; i < count; i += now, workers.tick()) {
        // The table makes room as if all were new, so a small one gets few at a time.
        now = std::min(count - i, std::clamp(rows_ / 4, 64 * kPiece, 2048 * kPiece));
        insert_stretch(keys + i * width_, now, rows + i, workers);
    }
}

void KeyTable::insert_stretch(const Code* keys, size_t count, Row* rows, Workers& workers) {
    Workers::Uninterrupted whole(workers);
    make_room(keys, count, &workers);
    if (width_ == 0 || workers.count() == 1 || count < workers.grain(kPiece))
        return insert_alone(keys, count, rows);
    keys_.extend(count * width_);
    alignas(64) std::atomic<size_t> next_row = rows_;
    workers.for_ranges(count, std::clamp<size_t>(count / (4 * workers.count()), kGroup, kPiece),
                       [&](unsigned, size_t begin, size_t end) {
                           with_width(width_, [&](auto width) {
                               insert_shared(keys + begin * width, end - begin, width, rows + begin,
                                             next_row);
                           });
                       });
    keys_.resize((rows_ = next_row) * width_);
}

// A worker reserves the slots of its new keys, takes rows for them all at once, and then fills the
// slots in. A key that meets a reserved slot waits until that is done, so nobody waits while
// holding one.
void KeyTable::insert_shared(const Code* keys, size_t count, auto width, Row* rows,
                             std::atomic<size_t>& next_row) {
    struct Reserved {
        uint32_t i, slot;
    } reserved[kPiece];
    uint32_t waiting[kPiece];
    size_t reserved_count = 0, waiting_count = 0;
    auto settle = [&](size_t i, const Code* key, Word hash) {
        for (size_t at = home(hash);; at = (at + 1) & mask()) {
            std::atomic_ref slot(slots_[at]);
            uint32_t seen = slot.load(std::memory_order_acquire), mark = tag(hash) | row_bits();
            if (!seen && slot.compare_exchange_strong(seen, mark, std::memory_order_acquire))
                return void(reserved[reserved_count++] = {uint32_t(i), uint32_t(at)});
            if (seen == mark) return void(waiting[waiting_count++] = i);
            if (direct_ || ((seen & ~mask()) == tag(hash) && has_key(seen, key, width)))
                return void(rows[i] = (seen & row_bits()) - 1);
        }
    };
    with_hashes(keys, count, width, settle);
    while (reserved_count || waiting_count) {
        if (!reserved_count) std::this_thread::yield();
        Row row =
            reserved_count ? next_row.fetch_add(reserved_count, std::memory_order_relaxed) : 0;
        for (auto [i, at] : std::span(reserved, std::exchange(reserved_count, 0))) {
            std::copy_n(keys + i * width, size_t{width}, keys_.data() + size_t{row} * width);
            std::atomic_ref slot(slots_[at]);
            rows[i] = row++;
            slot.store((slot.load(std::memory_order_relaxed) & ~row_bits()) | row,
                       std::memory_order_release);
        }
        for (uint32_t i : std::span(waiting, std::exchange(waiting_count, 0)))
            settle(i, keys + i * width, hash(keys + i * width, width));
    }
}

void KeyTable::claim_slot(Word hash, Row row) {
    for (size_t i = home(hash);; i = (i + 1) & mask()) {
        std::atomic_ref slot(slots_[i]);
        uint32_t seen = slot.load(std::memory_order_relaxed);
        if (!seen &&
            slot.compare_exchange_strong(seen, tag(hash) | (row + 1), std::memory_order_relaxed))
            return;
    }
}

void KeyTable::place_rows(size_t begin, size_t end, bool is_shared) {
    with_width(width_, [&](auto width) {
        with_hashes<false>(key(begin), end - begin, width, [&](size_t i, const Code*, Word hash) {
            if (is_shared) return claim_slot(hash, begin + i);
            size_t at = home(hash);
            while (slots_[at]) at = (at + 1) & mask();
            slots_[at] = tag(hash) | (begin + i + 1);
        });
    });
}

void KeyTable::make_room(const Code* keys, size_t count, Workers* workers) {
    if (width_ == 0) return;
    if (width_ == 1) largest_ = std::max(largest_, largest_of(keys, count, workers));
    size_t most = rows_ + count;
    if (direct_ ? largest_ < slots_.size() : slots_for(most) <= slots_.size()) return;
    if (most > kMaxRows) throw std::length_error("a relation has more than 1.6 billion keys");

    bool is_direct = width_ == 1 && largest_ < 16 * most + 4096;
    size_t size =
        std::bit_ceil(std::max(is_direct ? largest_ + size_t{1} : slots_for(most), kLeastSlots));
    slots_.reserve(size);  // which may fail, and so comes before any change
    bool keeps_places = std::exchange(direct_, is_direct) && is_direct;
    if (!keeps_places) slots_.cut(0);
    workers ? grow(slots_, size, *workers) : slots_.resize(size);
    if (keeps_places) return;
    if (!workers || workers->count() == 1) return place_rows(0, rows_, false);
    workers->for_ranges(rows_, 8 * kPiece,
                        [&](unsigned, size_t begin, size_t end) { place_rows(begin, end, true); });
}

void KeyTable::erase(Row row) {
    size_t hole = slot_of(row);
    // Close the hole with each later key of its run that may not lie beyond it.
    for (size_t i = (hole + 1) & mask(); !direct_ && slots_[i]; i = (i + 1) & mask()) {
        size_t wanted = home(hash(key((slots_[i] & mask()) - 1), width_));
        if (((i - wanted) & mask()) >= ((i - hole) & mask())) slots_[hole] = slots_[i], hole = i;
    }
    slots_[hole] = 0;
    if (Row last = --rows_; last != row) {
        slots_[slot_of(last)] -= last - row;
        std::copy_n(key(last), width_, keys_.data() + row * width_);
    }
    keys_.resize(rows_ * width_);
}

// A table that was once large may now hold few rows, and must not cost its whole size each time.
void KeyTable::clear() {
    if (rows_ == 0) return;
    bool is_sparse = 16 * rows_ < slots_.size();
    if (is_sparse && direct_) {
        for (Row row = 0; row < rows_; ++row) slots_[slot_of(row)] = 0;
    } else {
        if (is_sparse && slots_.size() > kLeastSlots) slots_.cut(slots_.size() / 2);
        std::ranges::fill(slots_, 0);
    }
    keys_.clear();
    rows_ = 0;
}

}  // namespace hornbeam
