// The numbers that lie within the bounds of a step, as stretches in the order of their type.
#pragma once

#include "joins/step.h"

namespace hornbeam {

// The ranks from `first` to `last`, both included. It is never empty.
struct Stretch {
    Word first = 0, last = ~Word{0};
};

// A bound is a first and a last number. Integers wrap, and so may a bound: `x - 1 >= 0` holds from
// 1 up through the largest number to the smallest. A bound that is NaN admits nothing.
enum BoundFlags : uint32_t {
    kWithoutFirst = 1,
    kWithoutLast = 2,
    kIsLoose = 4,  // it was widened to allow for rounding, so NaN admits everything
};

// Sets `within` to disjoint stretches. `end(i)` gives the ends of all the bounds, one after
// another.
void find_stretches(const Columns& flags, Type type, auto end, std::vector<Stretch>& within) {
    within.assign(1, {});
    for (size_t bound = 0; bound < flags.size(); ++bound) {
        Word ends[] = {end(2 * bound), end(2 * bound + 1)};
        auto is_nan = [](Word word) { return std::isnan(std::bit_cast<double>(word)); };
        if (type == Type::kFloat && std::ranges::any_of(ends, is_nan)) {
            if (flags[bound] & kIsLoose) continue;
            return within.clear();
        }
        Word first = rank_of(ends[0], type), last = rank_of(ends[1], type);
        if (first == last && flags[bound] & (kWithoutFirst | kWithoutLast)) return within.clear();
        first += bool(flags[bound] & kWithoutFirst), last -= bool(flags[bound] & kWithoutLast);
        for (size_t i = 0, count = within.size(); i < count; ++i) {
            Stretch above{std::max(within[i].first, first), within[i].last};
            within[i].last = std::min(within[i].last, last);
            if (first <= last)
                within[i].first = above.first;
            else
                within.push_back(above);
        }
        std::erase_if(within, [](Stretch each) { return each.first > each.last; });
    }
}

}  // namespace hornbeam
