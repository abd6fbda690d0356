// Radix sort of distinct items by a sequence of keys, such as the columns of a row.
#pragma once

#include "support/bulk.h"

namespace hornbeam {

struct Keyed {
    uint64_t key;
    uint32_t item;
};

// Gives some items their keys of one level. A later level decides only between items that tie on
// all the earlier ones, so most are never asked for.
using SetKeys = std::function<void(std::span<Keyed> items, size_t level)>;

class alignas(64) Sorter {
public:
    static void sort_together(std::span<Keyed> items, const SetKeys& set_keys, Workers& workers);
    // On one worker, which may be inside a job. The items have their first keys.
    void sort(std::span<Keyed> items, const SetKeys& set_keys, Workers& workers, unsigned worker) {
        sort({items, 0, true}, set_keys, workers, worker);
    }

private:
    struct Run {
        std::span<Keyed> items;
        size_t level;
        bool has_keys;
    };

    void sort(Run whole, const SetKeys& set_keys, Workers& workers, unsigned worker);
    void split_short(Run run, const SetKeys& set_keys);
    void split(Run run, const SetKeys& set_keys, size_t parts, auto for_each_part);

    std::vector<Run> runs_;  // that are not in order yet
    Buffer<Keyed> scratch_;
};

}  // namespace hornbeam
