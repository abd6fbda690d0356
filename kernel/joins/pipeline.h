// A planned join, ready to run.
#pragma once

#include "joins/step.h"

namespace hornbeam {

// Holds nothing of any one run, so Python makes it once for a compiled program.
struct Pipeline {
    // The steps come with a number for each value, which is written once. This gives the values
    // registers, and fills in `keep`, so that only those still needed move with their rows.
    explicit Pipeline(std::vector<Step> steps_over_values);

    std::vector<Step> steps;  // the last is a kEmit
    uint32_t registers = 1;   // the most that any of its batches uses
};

}  // namespace hornbeam
