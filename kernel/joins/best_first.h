// The improvements of best values that the rules have yet to see, best first.
#pragma once

#include <queue>

#include "joins/key_order.h"

namespace hornbeam {

// Dijkstra's algorithm visits each key once, but one key at a time. Rounds fill the batches, but
// may visit a key once for each length of path. So this hands out several improvements at a time,
// as delta-stepping does (Meyer and Sanders, 2003): fewer while keys come back, and more otherwise.
//
// That needs rules that never make a value better than the one that they read. Once one does, as
// for longest paths, keys go in the order of the graph's components, and in rounds within each.
class BestFirst {
public:
    bool empty() const { return waiting_.empty(); }
    bool goes_by_value() const { return goes_by_value_; }
    // Leaves `gains` empty. Unless it goes by value, it takes `ranks`, if there are any.
    void add(uint32_t member, const Relation& relation, Delta& gains, std::span<const Rank> ranks);
    void take(const std::function<void(uint32_t member, Gain gain)>& visit);

private:
    struct Improvement {
        Word priority;  // the least comes first
        uint32_t member;
        Row row;
        Code value;
        bool operator<(const Improvement& other) const { return priority > other.priority; }
    };
    struct Member {
        const Relation* relation = nullptr;
        std::vector<bool> was_visited;  // by row
    };

    std::priority_queue<Improvement> waiting_;
    std::vector<Member> members_;
    Word best_taken_ = 0;  // the first priority of the last turn
    size_t width_ = 1;     // how many a turn takes
    uint32_t turns_ = 0;
    bool goes_by_value_ = true;
};

}  // namespace hornbeam
