#include "bdd/node_table.h"

namespace hornbeam::bdd {

NodeTable::NodeTable() {
    Workers alone(1, false, [] {});
    reserve(kLeastCapacity);
    nodes_[kFalse] = {kTerminalLevel, kFalse, kFalse};
    nodes_[kTrue] = {kTerminalLevel, kTrue, kTrue};
    mark({});
    rebuild(kLeastCapacity, alone);
}

bool NodeTable::refill(Supply& supply) {
    size_t block = std::clamp<size_t>(capacity() / 256, 64, 4096);
    while (!supply.free) {
        if ((supply.base += 64) >= supply.end) {
            size_t base = next_free_.fetch_add(block, std::memory_order_relaxed);
            if (base >= capacity()) return supply.end = 0, false;
            supply.base = base, supply.end = base + block;
        }
        supply.free = ~marks_[supply.base / 64];
    }
    return true;
}

size_t NodeTable::mark(const std::vector<Id>& roots) {
    std::ranges::fill(marks_, 0);
    marks_[0] = 3;
    size_t count = 2;
    // Breadth first, so that each node is fetched well before it is read.
    std::vector<Id> frontier, next;
    auto reach = [&](Id id) {
        if (is_marked(id)) return;
        marks_[id / 64] |= Word{1} << id % 64;
        next.push_back(id);
    };
    for (Id root : roots) reach(root);
    while (!next.empty()) {
        count += next.size();
        std::swap(frontier, next);
        next.clear();
        for (size_t i = 0; i < frontier.size(); ++i) {
            if (i + 16 < frontier.size()) __builtin_prefetch(&nodes_[frontier[i + 16]]);
            reach(nodes_[frontier[i]].low);
            reach(nodes_[frontier[i]].high);
        }
    }
    return count;
}

// If this throws, the table still works at its old capacity.
void NodeTable::reserve(size_t capacity) {
    size_t slots = slots_.size(), nodes = nodes_.size();
    if (capacity <= nodes) return;
    marks_.resize(capacity / 64);
    slots_.extend(2 * capacity - slots);
    try {
        nodes_.extend(capacity - nodes);
    } catch (...) {
        slots_.resize(slots);
        throw;
    }
}

void NodeTable::rebuild(size_t capacity, Workers& workers) {
    reserve(capacity);
    id_mask_ = capacity - 1;
    shift_ = 64 - std::countr_zero(slots_.size());
    next_free_ = 0;
    // A table that is half rebuilt is of no use, so Ctrl-C has to wait.
    Workers::Uninterrupted hold(workers);
    workers.for_ranges(slots_.size(), 1 << 16, [&](unsigned, size_t begin, size_t end) {
        std::fill(&slots_[begin], &slots_[begin] + (end - begin), 0);
    });
    workers.for_ranges(capacity / 64, 256, [&](unsigned, size_t begin, size_t end) {
        for_each_marked(begin, end, [&](Id id) {
            Word hash = hash_of(nodes_[id]);
            for (size_t probe = 0;; ++probe) {
                std::atomic_ref<uint32_t> slot(slot_for(nodes_[id], hash, probe));
                uint32_t empty = slot.load(std::memory_order_relaxed);
                if (!empty &&
                    slot.compare_exchange_strong(empty, (uint32_t(hash) & ~id_mask_) | id))
                    return;
            }
        });
    });
}

}  // namespace hornbeam::bdd
