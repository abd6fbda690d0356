// Finds the members of a set of numbers that lie between two bounds.
#pragma once

#include <optional>
#include <unordered_map>

#include "sets/set.h"
#include "tables/values.h"

namespace hornbeam {

// Only inline codes are in the order of their numbers. So the other members of a set that is asked
// about again are sorted by value, and kept. One worker has one of these.
class OrderedMembers {
public:
    // Lists at least those from `low` to `high`, which are words of the type.
    std::span<const Code> between(SetView set, std::optional<Word> low, std::optional<Word> high,
                                  Type type, const Values& values, Buffer<Code>& scratch);

private:
    struct Sorted {
        Set set;  // holding it keeps it from changing, and its address from being reused
        std::optional<Type> type;                   // none until it is sorted
        std::vector<std::pair<Word, Code>> ranked;  // its interned members
    };

    void forget_abandoned();

    std::unordered_map<Word, Sorted> known_;  // by SetView::bits
    size_t members_ = 0, most_members_ = 0;   // of those sets; and when to look for abandoned ones
};

}  // namespace hornbeam
