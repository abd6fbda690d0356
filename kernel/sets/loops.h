// The innermost loops of the set operations, once for each instruction set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace hornbeam {

using Code = uint32_t;  // a value as tables store it
using Word = uint64_t;  // a value as arithmetic sees it, or 64 members of a bitmap

struct Loops {
    const char* name;
    // Each returns how many bits it set: those new in `into`, or all those in `out`.
    size_t (*unite)(Word* into, const Word* from, size_t words);
    size_t (*intersect)(Word* out, const Word* a, const Word* b, size_t words);
    size_t (*subtract)(Word* out, const Word* a, const Word* b, size_t words);
    // Writes the common members of two sorted arrays and returns their number. May write one more.
    size_t (*intersect_sorted)(Code* out, const Code* a, size_t a_size, const Code* b,
                               size_t b_size);
};

extern Loops loops;  // the path in use; at first the fastest

std::vector<Loops> supported_loops();  // slowest first

}  // namespace hornbeam
