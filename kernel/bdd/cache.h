// Remembers recent results of operations. It may forget any of them.
#pragma once

#include "bdd/node_table.h"

namespace hornbeam::bdd {

// What is asked: two nodes, and an operation's code or, with kThirdNode, another node.
struct Question {
    Id a, b;
    uint32_t op;
};
constexpr uint32_t kThirdNode = uint32_t{1} << 31;

// Workers use it without locks. An entry's nodes are stored scrambled by its other half, so the
// halves of two racing writes do not pass for an entry (Hyatt and Mann's lockless hashing).
class Cache {
public:
    struct Entry {
        Word scrambled_nodes, op_and_result;
    };

    Entry* entry_for(Question q) const {
        return &entries_[(nodes_of(q) * 0x9e3779b97f4a7c15 + q.op * 0xd6e8feb86659fd93) >> shift_];
    }
    static Id find(Entry* entry, Question q) {
        Word second = std::atomic_ref(entry->op_and_result).load(std::memory_order_acquire);
        Word first = std::atomic_ref(entry->scrambled_nodes).load(std::memory_order_relaxed);
        return second >> 32 == q.op && (first ^ scramble(second)) == nodes_of(q) ? Id(second)
                                                                                 : kNoId;
    }
    static void store(Entry* entry, Question q, Id result) {
        Word second = Word{q.op} << 32 | result;
        std::atomic_ref(entry->scrambled_nodes)
            .store(nodes_of(q) ^ scramble(second), std::memory_order_relaxed);
        std::atomic_ref(entry->op_and_result).store(second, std::memory_order_release);
    }

    size_t size() const { return entries_.size(); }
    void clear() { std::ranges::fill(entries_, Entry{}); }
    // `size` is a power of two. The cache starts empty again.
    void resize(size_t size) {
        entries_.resize(size);
        shift_ = 64 - std::countr_zero(size);
        clear();
    }
    void forget_unmarked(const NodeTable& nodes, Workers& workers) {
        auto lives = [&](Id id) { return id < nodes.capacity() && nodes.is_marked(id); };
        Workers::Uninterrupted hold(workers);
        workers.for_ranges(size(), 1 << 14, [&](unsigned, size_t begin, size_t end) {
            for (Entry& entry : std::span(&entries_[begin], end - begin)) {
                Word pair = entry.scrambled_nodes ^ scramble(entry.op_and_result);
                uint32_t op = entry.op_and_result >> 32;
                bool third_lives = !(op & kThirdNode) || lives(op ^ kThirdNode);
                if (!(lives(Id(entry.op_and_result)) && lives(pair >> 32) && lives(Id(pair)) &&
                      third_lives))
                    entry = {};
            }
        });
    }

private:
    static Word nodes_of(Question q) { return Word{q.a} << 32 | q.b; }
    static Word scramble(Word word) { return std::rotl(word * 0xbf58476d1ce4e5b9, 32); }

    Buffer<Entry> entries_;  // no operation has the code 0, so zeros match no question
    int shift_ = 0;
};

}  // namespace hornbeam::bdd
