// Gives each distinct key, a fixed number of codes, the next row number.
#pragma once

#include "support/workers.h"
#include "tables/values.h"

namespace hornbeam {

using Row = uint32_t;
constexpr Row kNoRow = ~Row{0};

// Keys of one dense column index the slots directly; all others are hashed. A hashed slot keeps
// spare bits of the hash above the row number, so a probe seldom has to read a wrong key.
class KeyTable {
public:
    explicit KeyTable(size_t width) : width_(width), direct_(width <= 1), slots_(kLeastSlots) {}

    size_t width() const { return width_; }
    size_t rows() const { return rows_; }
    size_t bytes() const { return sizeof(Code) * (keys_.size() + slots_.size()); }
    const Code* key(Row row) const { return keys_.data() + row * width_; }

    // `keys` lie one after another. Slots are fetched ahead, which is why these take many keys.
    void find(const Code* keys, size_t count, Row* rows) const;
    void insert(const Code* keys, size_t count, Row* rows);
    // On all the workers, if there are enough keys. New rows then come in no fixed order. The rows
    // may overwrite the keys, if those have one column.
    void insert(const Code* keys, size_t count, Row* rows, Workers& workers);
    Row find(const Code* key) const;
    void erase(Row row);  // the last row takes its number
    void clear();

private:
    static constexpr size_t kLeastSlots = 16;

    // A `width` is the table's, but may be a constant, so that the loops over a key unroll.
    Word hash(const Code* key, auto width) const {
        if (direct_) return width ? *key : 0;
        Word sum = 0;
        for (size_t i = 0; i < width; ++i) sum = (sum + key[i]) * 0x9e3779b97f4a7c15 + (sum >> 32);
        return mix(sum);
    }
    uint32_t mask() const { return slots_.size() - 1; }
    size_t home(Word hash) const { return (direct_ ? hash : hash >> 32) & mask(); }
    uint32_t tag(Word hash) const { return direct_ ? 0 : uint32_t(hash) & ~mask(); }
    // The bits of a slot that hold its row. All are set while a worker is adding the key.
    uint32_t row_bits() const { return direct_ ? ~0u : mask(); }
    bool has_key(uint32_t slot, const Code* wanted, auto width) const;
    size_t probe(const Code* key, Word hash, auto width) const;
    size_t slot_of(Row row) const;
    template <bool kComparesKeys = true>
    void with_hashes(const Code* keys, size_t count, auto width, auto visit) const;
    void insert_alone(const Code* keys, size_t count, Row* rows);
    void insert_stretch(const Code* keys, size_t count, Row* rows, Workers& workers);
    void insert_shared(const Code* keys, size_t count, auto width, Row* rows,
                       std::atomic<size_t>& next_row);
    void make_room(const Code* keys, size_t count, Workers* workers = nullptr);
    void place_rows(size_t begin, size_t end, bool is_shared);
    void claim_slot(Word hash, Row row);

    size_t width_, rows_ = 0;
    bool direct_;
    Code largest_ = 0;  // of the keys, where they have one column
    Buffer<Code> keys_;
    Buffer<uint32_t> slots_;  // a power of two of them; 0, or a tag and row + 1
};

}  // namespace hornbeam
