#include "joins/fold.h"

namespace hornbeam {

Word sum_of_floats(const Step& step, std::span<const HeldTerm> terms) {
    double sum = 0;
    Word count = 0;
    for (const HeldTerm& term : terms) {
        for (Word i = 0; i < term.fold.count; ++i) sum += std::bit_cast<double>(term.fold.value);
        count += term.fold.count;
    }
    return word_of(step.function == Function::kMean ? sum / count : sum);
}

FoldTable::FoldTable(const Step& step, std::span<const HeldTerm> by_rank, const Values& values)
    : position_type(Type(step.bound[0])) {
    for (const HeldTerm& term : by_rank)
        if (ranks_.empty() || ranks_.back() != term.rank) ranks_.push_back(term.rank);
    size_t leaves = ranks_.size(), place = 0;
    tree_.resize(2 * leaves);
    for (const HeldTerm& term : by_rank) {
        place += ranks_[place] != term.rank;
        tree_[leaves + place].merge(step, term.fold, values);
    }
    for (size_t node = 2 * leaves; node-- > 2;) tree_[node / 2].merge(step, tree_[node], values);
}

Fold FoldTable::within(const Step& step, std::span<const Stretch> stretches,
                       const Values& values) const {
    Fold fold;
    for (auto [first, last] : stretches) {
        size_t begin = std::ranges::lower_bound(ranks_, first) - ranks_.begin() + ranks_.size();
        size_t end = std::ranges::upper_bound(ranks_, last) - ranks_.begin() + ranks_.size();
        for (; begin < end; begin /= 2, end /= 2) {
            if (begin % 2) fold.merge(step, tree_[begin++], values);
            if (end % 2) fold.merge(step, tree_[--end], values);
        }
    }
    return fold;
}

}  // namespace hornbeam
