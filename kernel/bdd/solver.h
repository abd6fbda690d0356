// The recursive operations, as one worker runs them.
//
// At a node where both branches need work, a worker notes the high branch as a task and goes down
// the low one. Only when another worker says it is idle does it give away its oldest task, so work
// that nobody asks for costs no synchronisation.
//
// When the table fills up or the run is interrupted, `stopped` is set. From then on every step
// returns some valid node at once and nothing is cached; the manager discards the result.
#pragma once

#include "bdd/cache.h"

namespace hornbeam::bdd {

// A binary operator is its truth table: bit 2a + b holds its value for a and b.
enum Operator : uint32_t { kDiff = 0b0100, kXor = 0b0110, kAnd = 0b1000, kOr = 0b1110 };
enum : uint32_t { kSimplifyCode = 16, kFirstFreeCode };

// What an operation does at each level. Results are cached under `code`.
struct LevelMap {
    uint32_t code = 0;
    std::vector<uint32_t> to;  // past its end, nothing is done
};

class Solver;

struct Task {
    Id (*run)(Solver&, const Task&);
    Id a, b, c;
    std::atomic<Id> result;
};

struct Shared {
    explicit Shared(Workers& threads) : workers(threads) {}

    Workers& workers;
    NodeTable nodes;
    Cache cache;
    const LevelMap* map = nullptr;
    std::exception_ptr failure;  // written by worker 0
    alignas(64) std::atomic<bool> stopped = false, finished = false;
    alignas(64) std::atomic<bool> someone_idle = false;
    std::atomic<Task*> offer = nullptr;
};

class alignas(64) Solver {
public:
    Solver(Shared& shared, unsigned worker)
        : shared_(shared), nodes_(shared.nodes), worker_(worker) {}

    void begin();
    void help();  // until the operation is finished

    Id make(Level level, Id low, Id high) {
        if (low == high) return low;
        Id id = nodes_.insert({level, low, high}, supply, is_shared_);
        return id != kNoId ? id : stop();
    }
    // Counts a step of work, and says whether to give up.
    bool should_stop() { return (++steps & attention_mask_) == 0 && attend(); }
    bool is_stopped() const { return shared_.stopped.load(std::memory_order_relaxed); }

    template <Operator op>
    Id apply(Id a, Id b);
    Id if_then_else(Id condition, Id a, Id b);
    Id simplify(Id f, Id assumption);
    Id relprod(Id a, Id b);                   // the map is 1 at the levels to quantify
    Id rename(Id f);                          // the map gives each level's new level
    Id compose(Id f);                         // the map gives each level's function
    Id decide(Level level, Id low, Id high);  // `make`, where the branches may start above `level`

    NodeTable::Supply supply;
    size_t steps = 0;

private:
    template <auto method>
    std::pair<Id, Id> both(std::array<Id, 3> low, std::array<Id, 3> high, Id decisive = kNoId);
    template <class Compute>
    Id cached(Question question, Compute compute);
    std::pair<Id, Id> branches(Id f, Level level) const {
        const Node& node = nodes_[f];
        return node.level == level ? std::pair(node.low, node.high) : std::pair(f, f);
    }

    Id stop();
    bool attend();
    Id await(Task& task);
    void take_offers(const auto& is_done);

    Shared& shared_;
    NodeTable& nodes_;
    const unsigned worker_;
    bool is_shared_ = false;
    size_t attention_mask_ = 0, steps_at_begin_ = 0;
    std::vector<Task*> tasks_;  // oldest first
    size_t given_away_ = 0;     // the first so many of them
    unsigned waits_ = 0;        // nested calls of `await`
};

}  // namespace hornbeam::bdd
