// An index maps a key, some columns of a relation, to the set of values in one other column.
#pragma once

#include <vector>

#include "tables/delta.h"

namespace hornbeam {

using Columns = std::vector<uint32_t>;

// Columns that a layout leaves out are projected away.
struct Layout {
    static constexpr uint32_t kRowNumber = ~uint32_t{0};  // as `value`: the primary index's row

    Columns keys;
    uint32_t value;
    auto operator<=>(const Layout&) const = default;
};

// Tuples not yet indexed: their keys one after another, and their values.
struct Pairs {
    Buffer<Code> keys, values;
};

// Aligned so that the private indexes of two workers share no cache line.
class alignas(64) Index {
public:
    explicit Index(size_t width) : keys_(width) {}

    const KeyTable& keys() const { return keys_; }
    size_t rows() const { return sets_.size(); }
    SetView set(Row row) const { return row == kNoRow ? SetView() : sets_[row]; }
    std::span<const Set> sets() const { return {sets_.data(), sets_.size()}; }

    void add(const Code* keys, const Word* sets, size_t count);  // sets as SetView::bits
    void add(Pairs pairs, Workers& workers);
    void add(Buffer<Code> keys, std::span<const Word> sets, Workers& workers);
    void assign(const Code* key, Set set);  // with an empty set, the last row takes the key's place
    // Gives each of `count` keys a row. The caller must then `replace` the sets of the new ones.
    void insert_keys(const Code* keys, size_t count, Row* rows, Workers& workers);
    void replace(Row row, Set set) { sets_[row] = std::move(set); }
    // Moves all of `source` into this index. Returns how many tuples were new, and appends them to
    // `gains`, if given. The source keeps stale keys, which the next worker to `add` to it clears.
    size_t absorb(Index& source, Delta* gains, Workers& workers);
    void list_all(Delta& gains, Workers& workers) const;
    void free_sets(Workers& workers);      // leaves it as `absorb` leaves its source
    size_t count(Workers& workers) const;  // of the tuples
    size_t bytes() const;

    // Readers say so, since an index that nobody reads is not worth keeping up.
    void note_read() const {
        if (std::atomic_ref flag(was_read_); !flag.load(std::memory_order_relaxed)) flag = true;
    }
    bool take_was_read() { return std::exchange(was_read_, false); }

    static constexpr size_t kBatch = 256;  // the most that `add` takes at once

private:
    Buffer<Row> rows_for(Buffer<Code> keys, size_t count, Workers& workers);
    void add_grouped(Buffer<Row> rows, Buffer<Code> values, Workers& workers);

    KeyTable keys_;
    Buffer<Set> sets_;   // by row
    Buffer<Row> moved_;  // scratch space of `absorb`
    mutable bool was_read_ = true;
};

}  // namespace hornbeam
