// Finds a few tuples that match a pattern, for the search that takes a proof one step back.
#pragma once

#include "proofs/timeline.h"

namespace hornbeam {

struct Match {
    Time time;  // 0 without a timeline
    std::vector<Code> tuple;
};

struct Selection {
    std::vector<Code> pattern;  // kNoCode matches anything
    Layout layout;              // of the index to read; it names every column
    Timeline* timeline;         // with one, only tuples from `before` that time match
    Time before;
    size_t most;
};

// Returns the matches, earliest first. With `most` of them there may be more.
std::vector<Match> select(Relation& relation, const Selection& wanted, Workers& workers);

}  // namespace hornbeam
