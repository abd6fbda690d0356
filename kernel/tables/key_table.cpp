#include "tables/key_table.h"

namespace hornbeam {
namespace {

constexpr size_t kGroup = 64;   // keys whose slots are in flight together
constexpr size_t kPiece = 512;  // keys that one worker takes at a time
constexpr size_t kMaxRows = size_t{3} << 29;

}  // namespace

template <class Visit>
void KeyTable::with_hashes(const Code* keys, size_t count, Visit visit) const {
    Word hashes[kGroup];
    for (size_t begin = 0; begin < count; begin += kGroup) {
        size_t size = std::min(kGroup, count - begin);
        for (size_t i = 0; i < size; ++i) {
            hashes[i] = hash(keys + (begin + i) * width_);
            __builtin_prefetch(&slots_[home(hashes[i])]);
        }
        for (size_t i = 0; i < size; ++i) visit(begin + i, keys + (begin + i) * width_, hashes[i]);
    }
}

// The slot that holds the key, or the free one where it belongs.
inline size_t KeyTable::probe(const Code* wanted, Word hash) const {
    if (direct_) return hash;
    for (size_t i = home(hash);; i = (i + 1) & mask()) {
        uint32_t slot = slots_[i];
        if (!slot) return i;
        if ((slot & ~mask()) != tag(hash)) continue;
        const Code* found = key((slot & mask()) - 1);
        size_t same = 0;
        while (same < width_ && found[same] == wanted[same]) ++same;
        if (same == width_) return i;
    }
}

Row KeyTable::find(const Code* key, Word hash) const {
    if (direct_) return hash < slots_.size() ? slots_[hash] - 1 : kNoRow;
    return (slots_[probe(key, hash)] & mask()) - 1;
}

void KeyTable::find(const Code* keys, size_t count, Row* rows) const {
    if (direct_) {
        for (size_t i = 0; i < count; ++i) rows[i] = find(keys + i * width_);
        return;
    }
    with_hashes(keys, count,
                [&](size_t i, const Code* key, Word hash) { rows[i] = find(key, hash); });
}

void KeyTable::insert(const Code* keys, size_t count, Row* rows) {
    make_room(keys, count);
    with_hashes(keys, count, [&](size_t i, const Code* key, Word hash) {
        uint32_t& slot = slots_[probe(key, hash)];
        if (!slot) {
            Code* copy = keys_.extend(width_);
            for (size_t column = 0; column < width_; ++column) copy[column] = key[column];
            slot = tag(hash) | ++rows_;
        }
        rows[i] = (direct_ ? slot : slot & mask()) - 1;
    });
}

// Other workers may be claiming slots meanwhile, but only for later rows.
Row KeyTable::find_among(size_t rows, const Code* wanted, Word hash) const {
    for (size_t i = home(hash);; i = (i + 1) & mask()) {
        uint32_t slot = std::atomic_ref(slots_[i]).load(std::memory_order_relaxed);
        if (!slot) return kNoRow;
        Row row = (slot & mask()) - 1;
        if ((slot & ~mask()) == tag(hash) && row < rows &&
            std::equal(wanted, wanted + width_, key(row), [](Code a, Code b) { return a == b; }))
            return row;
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

void KeyTable::insert_distinct(const Code* keys, size_t count, Row* rows, Workers& workers) {
    make_room(keys, count, &workers);
    if (direct_ || workers.count() == 1 || count < workers.grain(4 * kPiece))
        return insert(keys, count, rows);
    is_in_order_ = false;
    keys_.extend(count * width_);
    std::atomic<size_t> next = rows_;
    workers.for_ranges(count, kPiece, [&](unsigned, size_t begin, size_t end) {
        // The new keys of a piece get neighbouring rows, while their slots are still in the cache.
        Word hashes[kPiece];
        size_t missing = 0;
        with_hashes(keys + begin * width_, end - begin, [&](size_t i, const Code* key, Word hash) {
            hashes[i] = hash;
            missing += (rows[begin + i] = find_among(rows_, key, hash)) == kNoRow;
        });
        Row row = next.fetch_add(missing, std::memory_order_relaxed);
        for (size_t i = begin; i < end; ++i) {
            if (rows[i] != kNoRow) continue;
            for (size_t column = 0; column < width_; ++column)
                keys_[row * width_ + column] = keys[i * width_ + column];
            claim_slot(hashes[i - begin], rows[i] = row++);
        }
    });
    keys_.resize((rows_ = next) * width_);
}

void KeyTable::make_room(const Code* keys, size_t count, Workers* workers) {
    if (width_ == 0) return;
    if (width_ == 1)
        for (size_t i = 0; i < count; ++i) largest_ = std::max(largest_, keys[i]);
    size_t most = rows_ + count;
    if (direct_ ? largest_ < slots_.size() : 4 * most <= 3 * slots_.size()) return;
    if (most > kMaxRows) throw std::length_error("a relation has more than 1.6 billion keys");

    bool was_direct = std::exchange(direct_, width_ == 1 && largest_ < 16 * most + 4096);
    if (was_direct && direct_) return slots_.resize(std::bit_ceil(largest_ + size_t{1}));
    slots_ = {};
    slots_.resize(
        std::bit_ceil(std::max(direct_ ? largest_ + size_t{1} : 4 * most / 3 + 1, kLeastSlots)));
    is_in_order_ = !workers || workers->count() == 1;
    if (!is_in_order_)
        return workers->for_ranges(rows_, 16 * kPiece, [&](unsigned, size_t begin, size_t end) {
            with_hashes(key(begin), end - begin,
                        [&](size_t i, const Code*, Word hash) { claim_slot(hash, begin + i); });
        });
    with_hashes(keys_.data(), rows_, [&](size_t row, const Code*, Word hash) {
        size_t i = home(hash);
        while (slots_[i]) i = (i + 1) & mask();
        slots_[i] = tag(hash) | (row + 1);
    });
}

void KeyTable::erase(Row row) {
    auto slot_of = [&](Row each) { return probe(key(each), hash(key(each))); };
    is_in_order_ = false;
    size_t hole = slot_of(row);
    // Close the hole with each later key of its run that may not lie beyond it.
    for (size_t i = (hole + 1) & mask(); !direct_ && slots_[i]; i = (i + 1) & mask()) {
        size_t wanted = home(hash(key((slots_[i] & mask()) - 1)));
        if (((i - wanted) & mask()) >= ((i - hole) & mask())) slots_[hole] = slots_[i], hole = i;
    }
    slots_[hole] = 0;
    if (Row last = --rows_; last != row) {
        slots_[slot_of(last)] -= last - row;
        std::copy_n(key(last), width_, keys_.data() + row * width_);
    }
    keys_.resize(rows_ * width_);
}

// Takes time in proportion to the rows, since a table that was once large may now hold few.
void KeyTable::clear() {
    if (16 * rows_ >= slots_.size() || !is_in_order_) {
        std::ranges::fill(slots_, 0);
    } else {
        // Last row first: each probe then still finds the chain that its insertion saw.
        for (Row row = rows_; row-- > 0;) slots_[probe(key(row), hash(key(row)))] = 0;
    }
    keys_.clear();
    rows_ = 0, is_in_order_ = true;
}

}  // namespace hornbeam
