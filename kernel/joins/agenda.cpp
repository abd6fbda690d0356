#include "joins/agenda.h"

namespace hornbeam {
namespace {

constexpr size_t kSampleVisits = 1 << 13;
constexpr size_t kGoodBatch = 1024;  // visits in a turn
constexpr size_t kGoodLoad = 3;      // tuples in a visit

}  // namespace

bool Agenda::is_resting(size_t gains, size_t tuples) {
    if (tuples >= kGoodLoad * gains + kGoodBatch) rest_until_ = 0;
    if ((visits_ += gains) < rest_until_) return true;
    // A sample is of what visits in order have given, so it begins with the first turn.
    if (sample_.turns) sample_.visits += gains, sample_.tuples += tuples;
    return false;
}

void Agenda::add(uint32_t member, Delta& gains, std::span<const Rank> ranks) {
    Delta* visits = nullptr;
    for (size_t i = 0; i < gains.size(); ++i) {
        auto [component, inner] = ranks[i];
        // What flows back along a loop waits until this lap of the loop is done.
        uint32_t lap = component == now_.component ? now_.lap + (inner < now_.inner) : 0;
        if (i == 0 || ranks[i] != ranks[i - 1]) visits = &turns_[{{component, lap, inner}, member}];
        visits->push_back(std::move(gains[i]));
    }
    waiting_ += gains.size();
    gains.cut(0);
}

void Agenda::take(const std::function<void(uint32_t, Delta&)>& visit) {
    bool takes_all = !is_worthwhile();
    if (takes_all) rest_until_ = 2 * visits_ + 2 * waiting_;
    now_ = turns_.begin()->first.first;
    for (; !turns_.empty(); turns_.erase(turns_.begin())) {
        auto& [name, gains] = *turns_.begin();
        if (name.first != now_ && !takes_all) break;
        waiting_ -= gains.size();
        visit(name.second, gains);
    }
    sample_.turns += !takes_all;
}

bool Agenda::is_worthwhile() {
    if (sample_.visits < kSampleVisits) return true;
    auto [turns, visits, tuples] = std::exchange(sample_, {});
    return visits >= kGoodBatch * turns || tuples >= kGoodLoad * visits;
}

}  // namespace hornbeam
