// A hash table that numbers distinct values 0, 1, 2…
#pragma once

#include <vector>

#include "tables/stored_text.h"

namespace hornbeam {

constexpr Code kNoCode = ~Code{0};  // the code of no value, and so a member of no set

// Entries never move, so reading one needs no lock.
template <class Value>
class Interner {
public:
    size_t size() const { return size_; }
    const Value& operator[](Code id) const { return entry(id); }
    Code find(auto value, Word hash) const { return Code(*probe(value, hash)) - 1; }

    // A search misses the cache at the slot and again at the entry. These let many overlap.
    void prefetch(Word hash) const { fetch_ahead(&slots_[hash >> shift_]); }
    // The first value with this hash, if there is one. It is most likely the one that is sought.
    Code likely(Word hash) const {
        size_t i = hash >> shift_;
        while (slots_[i] && slots_[i] >> 32 != hash >> 32) i = (i + 1) & (slots_.size() - 1);
        return Code(slots_[i]) - 1;
    }

    // `keep` makes the copy of a new value that the table holds on to.
    template <class Keep>
    Code insert(auto value, Word hash, Keep keep) {
        Word* slot = probe(value, hash);
        if (*slot) return Code(*slot) - 1;
        if (size_ >= kMaxSize)
            throw std::length_error("more than 2^30 distinct symbols or numbers");
        Code id = size_;
        if (size_t place = id + kFirstSegment; std::has_single_bit(place))
            if (Buffer<Value>& segment = segments_[std::bit_width(place)]; segment.empty())
                segment.extend(place);
        entry(id) = keep(value);
        *slot = hash >> 32 << 32 | ++size_;
        if (2 * size_ > slots_.size()) grow();
        return id;
    }

    void permute(std::span<const Code> new_of) {
        std::vector<Value> old(size_);
        for (Code id = 0; id < size_; ++id) old[id] = entry(id);
        for (Code id = 0; id < size_; ++id) entry(new_of[id]) = old[id];
        for (Word& slot : slots_)
            if (slot) slot = slot >> 32 << 32 | (new_of[Code(slot) - 1] + 1);
    }

private:
    static constexpr size_t kFirstSegment = 64, kMaxSize = size_t{1} << 30;

    Value& entry(Code id) const {
        size_t place = id + kFirstSegment;
        return segments_[std::bit_width(place)][place - std::bit_floor(place)];
    }
    Word* probe(auto value, Word hash) const {
        for (size_t i = hash >> shift_;; i = (i + 1) & (slots_.size() - 1)) {
            Word slot = slots_[i];
            if (!slot || (slot >> 32 == hash >> 32 && entry(Code(slot) - 1) == value))
                return &slots_[i];
        }
    }
    void grow() {
        Buffer<Word> old = std::exchange(slots_, Buffer<Word>(2 * slots_.size()));
        --shift_;
        // Close up the full slots first, with no branch to mispredict.
        size_t full = 0;
        for (Word slot : old) old[full] = slot, full += slot != 0;
        for (Word slot : std::span(old.data(), full)) {
            size_t i = slot >> shift_;
            while (slots_[i]) i = (i + 1) & (slots_.size() - 1);
            slots_[i] = slot;
        }
    }

    Buffer<Value> segments_[33];  // each twice the size of the last
    Buffer<Word> slots_{64};      // the top half of the hash, then id + 1
    int shift_ = 58;
    size_t size_ = 0;
};

}  // namespace hornbeam
