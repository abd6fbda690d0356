// What one worker remembers at a kAggregate or a kDistinct, so as not to do the same work twice.
#pragma once

#include <deque>

#include "joins/fold.h"

namespace hornbeam {

struct Memory {
    explicit Memory(size_t registers) : keys(2 * registers) {}

    void forget() { keys.clear(), results.clear(), tables.clear(), seen.clear(); }

    KeyTable keys;  // each register's word takes two codes
    // What is remembered holds while this stays the same. For a kAggregate it is the size of the
    // relations that it reads, which only grow. For a kDistinct it names one pass of its rows.
    size_t version = 0;
    size_t rows = 0, hits = 0, work = 0;  // of a kAggregate, `rows` are those that it computed

    std::vector<std::optional<Word>> results;  // of a kAggregate, by key
    std::deque<FoldTable> tables;              // which those may point to
    Buffer<Set> seen;                          // by a kDistinct, by key
};

}  // namespace hornbeam
