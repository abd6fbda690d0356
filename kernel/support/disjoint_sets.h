// Union-find, for workers that merge at the same time. A set's root is its least member.
#pragma once

#include "support/bulk.h"

namespace hornbeam {

class DisjointSets {
public:
    // Adds members, each alone in its set, until there are `size`.
    void grow(size_t size, Workers& workers) {
        size_t first = parents_.size();
        extend(parents_, size - first, 16 * kCheapItems, workers,
               [&](uint32_t* added, size_t begin, size_t end) {
                   std::iota(added + begin, added + end, first + begin);
               });
    }

    void prefetch(uint32_t member) const { fetch_ahead(&parents_[member]); }

    // Any ancestor will do for a parent, so paths can be halved without regard to other workers.
    uint32_t root(uint32_t member) {
        for (;;) {
            uint32_t above = parent(member).load(kAnyOrder), next = parent(above).load(kAnyOrder);
            if (next == above) return above;
            parent(member).store(next, kAnyOrder);
            member = next;
        }
    }

    void merge(uint32_t one, uint32_t other) {
        while ((one = root(one)) != (other = root(other))) {
            uint32_t greater = std::max(one, other);
            if (parent(greater).compare_exchange_weak(greater, std::min(one, other), kAnyOrder))
                return;
        }
    }

    // Merges the members at places 0 and 1, those at 2 and 3, and so on.
    void merge_pairs(std::span<const uint32_t> ends, Workers& workers) {
        workers.for_ranges(ends.size() / 2, kCheapItems / 4,
                           [&](unsigned, size_t begin, size_t end) {
                               for (size_t i = 2 * begin; i < 2 * end; i += 2) {
                                   if (i + 33 < 2 * end)
                                       prefetch(ends[i + 32]), prefetch(ends[i + 33]);
                                   merge(ends[i], ends[i + 1]);
                               }
                           });
    }

private:
    static constexpr std::memory_order kAnyOrder = std::memory_order_relaxed;

    std::atomic_ref<uint32_t> parent(uint32_t member) { return std::atomic_ref(parents_[member]); }

    Buffer<uint32_t> parents_;
};

}  // namespace hornbeam
