#include "bdd/node_table.h"

namespace hornbeam::bdd {

NodeTable::NodeTable() {
    Workers alone(1, false, [] {});
    reserve(kLeastCapacity);
    nodes_[kFalse] = {kTerminalLevel, kFalse, kFalse};
    nodes_[kTrue] = {kTerminalLevel, kTrue, kTrue};
    mark({}, alone);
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

size_t NodeTable::mark(const std::vector<Id>& roots, Workers& workers) {
    Workers::Uninterrupted hold(workers);
    std::ranges::fill(marks_, 0);
    marks_[0] = 3;
    // Breadth first, so that each node is fetched well before it is read.
    struct alignas(64) Found : Buffer<Id> {};
    std::vector<Found> found(workers.count());
    auto reach = [&](Id id, unsigned worker, bool is_shared) {
        std::atomic_ref word(marks_[id / 64]);
        Word old = word.load(std::memory_order_relaxed), bit = Word{1} << id % 64;
        if (old & bit) return;
        if (!is_shared)
            word.store(old | bit, std::memory_order_relaxed);
        else if (word.fetch_or(bit, std::memory_order_relaxed) & bit)
            return;
        found[worker].push_back(id);
    };
    for (Id root : roots) reach(root, 0, false);
    Buffer<Id> frontier;
    for (size_t count = 2;; count += frontier.size()) {
        frontier.clear(), frontier.swap(found[0]);
        for (Found& more : found) frontier.append(more), more.clear();
        if (frontier.empty()) return count;
        size_t piece = std::max(workers.grain(1024), frontier.size() / (8 * workers.count()));
        bool is_shared = workers.count() > 1 && (frontier.size() > piece || workers.grain(2) == 1);
        workers.for_ranges(frontier.size(), piece, [&](unsigned worker, size_t begin, size_t end) {
            for (size_t i = begin; i < end; ++i) {
                if (i + 16 < end) fetch_ahead(&nodes_[frontier[i + 16]]);
                Node node = nodes_[frontier[i]];
                reach(node.low, worker, is_shared), reach(node.high, worker, is_shared);
            }
        });
    }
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
