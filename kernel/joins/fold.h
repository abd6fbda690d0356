// The running value of one aggregate, for one row.
#pragma once

#include "joins/bounds.h"

namespace hornbeam {

// `step` is always the kFold, or a step with the same function and type.
struct Fold {
    Word value = 0, count = 0;

    // Sums of floats only count here; see `sum_of_floats`.
    void add(const Step& step, Word term, Word times, const Values& values) {
        merge(step, {picks(step) ? term : term * times, times}, values);
    }
    void merge(const Step& step, Fold other, const Values& values) {
        if (!picks(step))
            value += other.value;
        else if (other.count && (count == 0 || is_better(step, other.value, values)))
            value = other.value;
        count += other.count;
    }
    // Only a count and a sum have a value for no rows.
    std::optional<Word> result(const Step& step) const {
        if (step.function == Function::kCount) return count;
        return count || step.function == Function::kAdd ? std::optional(value) : std::nullopt;
    }

    static bool picks(const Step& step) {
        return step.function == Function::kMin || step.function == Function::kMax;
    }

private:
    bool is_better(const Step& step, Word other, const Values& values) const {
        auto [low, high] =
            step.function == Function::kMin ? std::pair(other, value) : std::pair(value, other);
        return step.type == Type::kSymbol ? values.symbol(low) < values.symbol(high)
                                          : rank_of(low, step.type) < rank_of(high, step.type);
    }
};

// A term that is kept until all of its row's have come.
struct HeldTerm {
    uint32_t row;
    Word rank;  // of its position in a FoldTable, or else of its value
    Fold fold;
};

// Rounding depends on the order of the terms, so they come by rank, whatever the plan was.
Word sum_of_floats(const Step& step, std::span<const HeldTerm> terms);

// The folds of an aggregate by the value of one of its variables, their *position*. A segment tree
// gives the fold of any stretch of positions in logarithmic time.
class FoldTable {
public:
    FoldTable(const Step& step, std::span<const HeldTerm> by_rank, const Values& values);

    Fold within(const Step& step, std::span<const Stretch> stretches, const Values& values) const;
    const Type position_type;

private:
    std::vector<Word> ranks_;  // ascending and distinct
    std::vector<Fold> tree_;   // node i merges 2i and 2i + 1; the leaves start at `ranks_.size()`
};

}  // namespace hornbeam
