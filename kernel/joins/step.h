// A rule as the kernel runs it: a list of steps over batches of rows.
//
// A batch is a set of registers, each a column of words. A word holds a code, a number or a
// borrowed set. Filtering steps close up the `keep` registers in place. Expanding steps fill a new
// batch, whose registers 0, 1, 2… are copies of the `keep` registers.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "tables/store.h"

namespace hornbeam {

enum class Op {
    // Expanding.
    kScanDelta,  // out: key…, set
    kScan,       // in: the codes at `bound`; out: key…, set
    kEach,       // in: set; out: member
    kRange,      // in: from, to, step (optional); out: number
    // Filtering. Those that make a set drop the rows in which it is empty.
    kLookup,     // in: key…; out: set
    kImage,      // in: key…, with a set at `bound[0]`; out: the union of its members' lookups
    kIntersect,  // in: set, set; out: set
    kSubtract,   // in: set, set; out: set
    kMember,     // in: set, code
    kNonMember,  // in: set, code
    kEmpty,      // in: set
    kInRange,    // in: from, to, step (optional), number
    kCall,       // in: arguments; out: result. Drops rows where it is undefined, or is false
    kHostTest,   // in: symbols
    // Neither.
    kLookupOrEmpty,  // in: key…; out: set
    kConstant,       // out: `word`, or the code of `text`
    kSingle,         // in: code; out: set
    kDecode,         // in: code; out: number
    kEncode,         // in: number; out: code
    kFindCode,       // in: number; out: code, or kNoCode
    kEmit,           // in: key…, set
};

enum class Function {
    kAdd,
    kSubtract,
    kMultiply,
    kDivide,
    kRemainder,
    kPower,
    kNegate,
    kMin,
    kMax,
    kBitAnd,
    kBitOr,
    kBitXor,
    kBitNot,
    kShiftLeft,
    kShiftRight,
    kShiftRightUnsigned,
    kAnd,
    kOr,
    kXor,
    kNot,
    kToNumber,
    kToUnsigned,
    kToFloat,
    kToString,
    kConcatenate,
    kLength,
    kSubstring,
    kOrdinal,
    kEqual,
    kNotEqual,
    kLess,
    kLessOrEqual,
    kContains,
    kNotContains,
};

// Given rows of symbols, says which pass. Runs on worker 0 alone.
using HostTest =
    std::function<std::vector<bool>(const std::vector<std::vector<std::string_view>>&)>;

struct Step {
    Op op;
    Columns in, out, keep;
    std::string relation;
    Layout layout{};
    Columns bound;  // positions in the layout's key
    Function function{};
    Type type{};  // of the first argument, or of the constant
    Word word = 0;
    std::string text;
    HostTest test;
};

// Holds nothing of any one run, so Python makes it once for a compiled program.
struct Pipeline {
    std::vector<Step> steps;  // the last is a kEmit
    uint32_t registers;       // the most that any of its batches uses
};

}  // namespace hornbeam
