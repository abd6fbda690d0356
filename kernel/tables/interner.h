// A hash table that numbers distinct values 0, 1, 2…
#pragma once

#include <shared_mutex>

#include "support/workers.h"
#include "tables/stored_text.h"

namespace hornbeam {

constexpr Code kNoCode = ~Code{0};  // the code of no value, and so a member of no set

// One of many values that are looked up together, and where its code goes.
struct Sought {
    Sought() = default;
    Sought(Word number, Code* into) : word(number), code(into) {}  // one that is not inline
    Sought(std::string_view bytes, Code* into) : word(hash_of(bytes)), text(bytes), code(into) {}

    Word word = 0;
    std::string_view text;  // a symbol, or the bytes of a record's words
    Code* code = nullptr;
};

// A Value is a Word or a Text. Entries never move, so reading one needs no lock.
template <class Value>
class Interner {
public:
    Interner();

    size_t size() const { return size_.load(std::memory_order_relaxed); }
    const Value& operator[](Code id) const { return entry(id); }
    Code find(const Sought& sought) const;  // while no worker adds values

    // Workers may call these two together. A value's code is its id plus `first_code`.
    // This one returns the values that have no code, which it moves to the front.
    std::span<Sought> find_all(std::span<Sought> all, Code first_code = 0);
    void insert_all(std::span<const Sought> all, Code first_code = 0);

    void permute(std::span<const Code> new_of, Workers& workers);

private:
    static constexpr size_t kFirstSegment = 64;
    using Access = std::shared_lock<std::shared_mutex>;

    Value& entry(Code id) const {
        size_t place = id + kFirstSegment;
        return segments_[std::bit_width(place)][place - std::bit_floor(place)];
    }
    size_t capacity() const { return slots_.size() / 2 - kFirstSegment; }
    size_t after(size_t slot) const { return (slot + 1) & (slots_.size() - 1); }
    Word load(size_t slot) const {
        return std::atomic_ref(slots_[slot]).load(std::memory_order_acquire);
    }
    void prefetch(std::span<const Sought> group) const;
    void insert_group(std::span<const Sought> group, Code first_code);
    Access access(size_t additions);
    void begin_growth();
    void move_slots(size_t piece);

    Buffer<Value> segments_[33];  // each twice the size of the last
    Buffer<Word> slots_;          // the top half of the hash, then id + 1
    int shift_;
    Shelves long_texts_;

    // While the table grows, each worker that needs it moves pieces of the old slots.
    Buffer<Word> old_slots_;
    size_t pieces_ = 0;
    std::atomic<size_t> next_piece_ = 0, pieces_left_ = 0;

    alignas(64) std::shared_mutex growth_;         // held alone only to replace the slots
    std::atomic<size_t> size_ = 0, promised_ = 0;  // the second counts what may be on its way, too
};

}  // namespace hornbeam
