// A rule as the kernel runs it: a list of steps over batches of rows.
//
// A batch is a set of registers, each a column of words. A word holds a code, a number or a
// borrowed set. Filtering steps close up the `keep` registers in place. Expanding steps fill a new
// batch, whose registers 0, 1, 2… are copies of the `keep` registers.
//
// `bounds…` stands for two registers for each entry of `bound`; see bounds.h.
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
    kEach,       // in: set, bounds…; out: member. It may skip those beyond the bounds
    kRange,      // in: from, to, step (optional); out: number
    // The steps up to its kFold run for each row, on a batch that starts as an expansion's does,
    // with the row's number in `out[1]`. Rows then go on after the kFold, in their own batch.
    kAggregate,  // out: result, row number. `word` is the place of the kFold
    // The value counts once for each choice from the sets. If there is a position, its type is in
    // `bound[0]`, and the result of the aggregate is a FoldTable.
    kFold,  // in: row number, value, position (optional), sets…
    // Filtering. Those that make a set drop the rows in which it is empty.
    kLookup,       // in: key…; out: set
    kImage,        // in: key…, with a set at `bound[0]`; out: the union of its members' lookups
    kIntersect,    // in: set, set; out: set
    kSubtract,     // in: set, set; out: set
    kMember,       // in: set, code
    kNonMember,    // in: set, code
    kEmpty,        // in: set
    kInRange,      // in: from, to, step (optional), number
    kMatch,        // in: symbol. `text`, `word` and `bound` are the Automaton of plan/automata.py
    kCall,         // in: arguments; out: result. Drops rows where it is undefined, or is false
    kHostCall,     // in: arguments; out: result. `text` is its name, `bound[0]` the work of a call
    kUnpack,       // in: record, constructor; out: fields
    kFoldBetween,  // in: FoldTable, bounds…; out: the fold of the positions within the bounds
    // It may take out what has come before with the same key. Within an aggregate, the key must
    // include the row number.
    kDistinct,  // in: key…, set; out: set
    // Neither.
    kLookupOrEmpty,  // in: key…; out: set
    kConstant,       // out: `word`, or the code of `text`
    kPack,           // in: constructor, fields…; out: record. Or symbols, which it joins
    kFindPack,       // the same, but gives kNoCode for a value that is not interned yet
    kSingle,         // in: code; out: set
    kDecode,         // in: code; out: number
    kEncode,         // in: number; out: code
    kFindCode,       // in: number; out: code, or kNoCode
    kEmit,           // in: key…, set
};

constexpr bool is_expanding(Op op) { return op <= Op::kRange; }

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
    kFloatOfBits,
    kLength,
    kSubstring,
    kOrdinal,
    kEqual,
    kNotEqual,
    kLess,
    kLessOrEqual,
    kContains,
    kNotContains,
    kCount,  // these three, with kAdd, kMin and kMax, are the aggregates
    kMean,
    kExists,
};

// When a kScan or a kEach within an aggregate has done enough for a row. Unless it goes on to the
// end, its last input is the number of that row.
enum class Until {
    kEnd,
    kWitness,   // the row has reached the kFold
    kLeast,     // members ascend, and the fold has a value that is not above the next
    kGreatest,  // the reverse
};

// Gives a result, or none, for each row of arguments. Runs on worker 0 alone.
using HostCall =
    std::function<std::vector<std::optional<Word>>(Store&, const std::vector<std::vector<Word>>&)>;

struct Step {
    Op op;
    Columns in, out, keep;
    std::string relation;
    Layout layout{};
    Columns bound;  // see Relation::row_groups; for a kAggregate, the registers that it passes in
    Function function{};
    Type type{};  // of the first argument, or of the constant
    Word word = 0;
    std::string text;
    Until until{};
    HostCall host;
    uint32_t cost = 0;  // the work that one row counts for
};

}  // namespace hornbeam
