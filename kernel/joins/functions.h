// Arithmetic, string functions and comparisons, on a batch at a time.
#pragma once

#include "joins/interning.h"
#include "joins/step.h"

namespace hornbeam {

// Fills `out`, and lists in `passed` the rows where the function is defined or the comparison
// holds. Returns their number. Numbers come and go as words, symbols as codes.
size_t call(Function function, Type type, const Word* const* arguments, size_t rows, Word* out,
            uint32_t* passed, Values& values, Interning& interning);

// Runs the automaton of a kMatch.
bool accepts(const Step& step, std::string_view text);

// The values of `range(from, to, step)`, in order.
class Range {
public:
    Range(Type type, Word from, Word to, std::optional<Word> step);

    bool empty() const { return left_ == 0; }
    Word take();
    bool contains(Word value, Workers& workers, unsigned worker);

private:
    bool is_float_, descending_;
    Word next_, to_, step_, left_;  // floats count `left_` as 0 or 1 only
};

}  // namespace hornbeam
