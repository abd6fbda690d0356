// The nodes of a manager, and the unique table that keeps them distinct.
//
// A node's number never changes while it lives. Workers may add nodes at the same time; all else
// happens between operations.
#pragma once

#include <atomic>
#include <vector>

#include "support/workers.h"
#include "tables/values.h"

namespace hornbeam::bdd {

using Id = uint32_t;
using Level = uint32_t;
constexpr Id kFalse = 0, kTrue = 1, kNoId = ~Id{0};
constexpr Level kTerminalLevel = ~Level{0};

struct Node {
    Level level;
    Id low, high;
    bool operator==(const Node&) const = default;
};

class NodeTable {
public:
    // The free numbers that one worker has taken: the set bits of `free`, counted from `base`.
    struct Supply {
        Id base = 0, end = 0;
        Word free = 0;
        size_t used = 0;
    };

    static constexpr size_t kLeastCapacity = 1024, kMostCapacity = size_t{1} << 30;
    static constexpr size_t kBytesPerNode = sizeof(Node) + 2 * sizeof(uint32_t);

    NodeTable();

    size_t capacity() const { return nodes_.size(); }
    Node& operator[](Id id) const { return nodes_[id]; }

    // Returns kNoId if the table is full. `shared` says that other workers may be adding too.
    Id insert(Node node, Supply& supply, bool shared) {
        Word hash = hash_of(node);
        uint32_t tag = uint32_t(hash) & ~id_mask_;
        for (size_t probe = 0;; ++probe) {
            std::atomic_ref<uint32_t> slot(slot_for(node, hash, probe));
            uint32_t found = slot.load(std::memory_order_acquire);
            if (!found) {
                if (!supply.free && !refill(supply)) return kNoId;
                Id id = supply.base + std::countr_zero(supply.free);
                nodes_[id] = node;
                if (!shared) slot.store(tag | id, std::memory_order_relaxed);
                if (!shared || slot.compare_exchange_strong(found, tag | id)) {
                    supply.free &= supply.free - 1, ++supply.used;
                    return id;
                }
            }
            if ((found & ~id_mask_) == tag && nodes_[found & id_mask_] == node)
                return found & id_mask_;
        }
    }

    // Marks what `roots` reach, and returns how much that is. `rebuild` must follow.
    size_t mark(const std::vector<Id>& roots, Workers& workers);
    bool is_marked(Id id) const { return marks_[id / 64] >> id % 64 & 1; }
    // Frees all that is unmarked. `capacity` is a power of two, and no less than before.
    void rebuild(size_t capacity, Workers& workers);
    void reserve(size_t capacity);

    template <class Visit>
    void for_each_marked(size_t first_word, size_t end_word, Visit visit) const {
        for (size_t i = first_word; i < end_word; ++i)
            for (Word word = i ? marks_[i] : marks_[0] & ~Word{3}; word; word &= word - 1)
                visit(Id(i * 64 + std::countr_zero(word)));
    }

private:
    static constexpr size_t kNearProbes = 2;

    static Word hash_of(Node node) {
        return mix((Word{node.low} << 32 | node.high) + node.level * 0xd6e8feb86659fd93);
    }
    // A node is first sought beside the parents of its child's neighbours. Children are mostly
    // made just before their parents, so those slots are in the processor's cache already.
    uint32_t& slot_for(Node node, Word hash, size_t probe) const {
        size_t start =
            probe < kNearProbes ? 2 * size_t{std::max(node.low, node.high)} : hash >> shift_;
        return slots_[(start + probe) & (slots_.size() - 1)];
    }
    bool refill(Supply& supply);

    Buffer<Node> nodes_;
    Buffer<uint32_t> slots_;  // twice the capacity; 0, or spare bits of the hash above a number
    Buffer<Word> marks_;      // alive at the last collection
    uint32_t id_mask_ = 0;
    int shift_ = 0;
    alignas(64) std::atomic<size_t> next_free_ = 0;
};

}  // namespace hornbeam::bdd
