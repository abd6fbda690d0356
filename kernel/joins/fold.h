// The running value of one aggregate, for one row.
#pragma once

#include "joins/step.h"

namespace hornbeam {

class Fold {
public:
    void add(const Step& step, Word value, Word times, const Values& values) {
        if (step.function == Function::kMin || step.function == Function::kMax) {
            bool is_min = step.function == Function::kMin;
            if (count_ == 0 ||
                less(step.type, is_min ? value : value_, is_min ? value_ : value, values))
                value_ = value;
        } else if (step.type == Type::kFloat) {
            floats_.insert(floats_.end(), times, value);
        } else {
            value_ += value * times;
        }
        count_ += times;
    }

    // Returns whether it has a value. Only a count and a sum have one for no rows.
    bool finish(const Step& step, Word& result) {
        result = step.function == Function::kCount ? count_ : value_;
        if (!floats_.empty()) {
            // Rounding depends on the order of the terms, so that must not depend on the plan.
            std::ranges::sort(floats_, {}, float_rank);
            double sum = 0;
            for (Word term : floats_) sum += std::bit_cast<double>(term);
            result = word_of(step.function == Function::kMean ? sum / count_ : sum);
        }
        return count_ || step.function == Function::kCount || step.function == Function::kAdd;
    }

private:
    static bool less(Type type, Word a, Word b, const Values& values) {
        if (type == Type::kSymbol) return values.symbol(a) < values.symbol(b);
        return type == Type::kFloat    ? float_rank(a) < float_rank(b)
               : type == Type::kNumber ? int64_t(a) < int64_t(b)
                                       : a < b;
    }

    Word value_ = 0, count_ = 0;
    std::vector<Word> floats_;
};

}  // namespace hornbeam
