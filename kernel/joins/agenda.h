// The gains that a sweep has yet to visit, in the order of their keys.
#pragma once

#include <map>

#include "joins/key_order.h"

namespace hornbeam {

// Order lets one visit to a key carry many tuples, at the price of small batches. Where the visits
// carry few tuples all the same, the agenda *rests*: it hands out all that it has, and wants no
// more for a while. A rest is as long as all the work before it, unless the visits grow heavy.
class Agenda {
public:
    bool empty() const { return turns_.empty(); }
    // Says whether these gains should be visited at once, and not be added.
    bool is_resting(size_t gains, size_t tuples);
    void add(uint32_t member, Delta& gains, std::span<const Rank> ranks);  // leaves `gains` empty
    // Passes on the gains of the next turn, which is one rank in one lap of its component.
    void take(const std::function<void(uint32_t member, Delta& gains)>& visit);
    void begin_sweep() { now_ = {}; }

private:
    struct Turn {
        uint32_t component, lap, inner;
        auto operator<=>(const Turn&) const = default;
    };
    struct Sample {
        size_t turns = 0, visits = 0, tuples = 0;
    };

    bool is_worthwhile();

    std::map<std::pair<Turn, uint32_t>, Delta> turns_;  // by turn and member
    Turn now_{};
    Sample sample_;
    size_t waiting_ = 0, visits_ = 0, rest_until_ = 0;  // all count gains
};

}  // namespace hornbeam
