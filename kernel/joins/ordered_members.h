// Lists the members of a set that lie in a stretch, all at once or a few at a time from one end.
#pragma once

#include <unordered_map>

#include "joins/bounds.h"

namespace hornbeam {

// Only inline codes are in the order of their numbers. So the other members of a set are sorted by
// value, and kept while the set lasts. One worker has one of these.
class OrderedMembers {
public:
    OrderedMembers(const Values& values) : values_(values) {}

    // Lists at least the members in the stretches, each once.
    std::span<const Code> within(SetView set, std::span<const Stretch> stretches, Type type,
                                 Buffer<Code>& scratch);
    // Appends up to `most` members from one end of `rest`, and takes them off it. Returns whether
    // it may have more.
    bool take(SetView set, Stretch& rest, Type type, bool descends, size_t most, Buffer<Code>& out);

private:
    using Ranked = std::vector<std::pair<Word, Code>>;
    struct Sorted {
        Set set;  // holding it keeps it from changing, and its address from being reused
        std::optional<Type> type;  // none until it is sorted
        Ranked interned;
    };

    bool has_interned(SetView set, Type type) const;
    const Ranked& sorted(SetView set, Type type);
    std::pair<Sorted&, bool> entry_for(SetView set);  // and whether it is new

    const Values& values_;
    std::unordered_map<Word, Sorted> known_;  // by SetView::bits
    size_t members_ = 0, most_members_ = 0;   // of those sets; and when to look for abandoned ones
    Buffer<Code> scratch_;
};

}  // namespace hornbeam
