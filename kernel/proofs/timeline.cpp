#include "proofs/timeline.h"

namespace hornbeam {
namespace {

constexpr size_t kMostScanned = 64;  // arrivals of one row

}  // namespace

Timeline::Timeline(std::shared_ptr<Relation> relation, std::shared_ptr<Clock> clock)
    : relation_(std::move(relation)) {
    Workers alone(1, false, [] {});
    Delta all;
    relation_->primary().list_all(all, alone);
    record(0, all);
    relation_->on_commit = [this, clock](const Delta& gains) { record(++clock->now, gains); };
}

void Timeline::record(Time time, const Delta& gains) {
    arrivals_of_.resize(relation_->primary().rows());
    for (const Gain& gain : gains) {
        arrivals_of_[gain.row].push_back(arrivals_.size());
        arrivals_.push_back({time, gain});
    }
    if (!flat_.empty()) flat_.clear();
}

Time Timeline::time_of(Row row, Code member) {
    const std::vector<size_t>& own = arrivals_of_.at(row);
    if (own.size() <= kMostScanned) {
        for (size_t i : own)
            if (arrivals_[i].gain.values.contains(member)) return arrivals_[i].time;
        throw std::logic_error("a tuple came in without a commit");
    }
    auto& times = flat_[row];
    if (times.empty()) {
        for (size_t i : own)
            arrivals_[i].gain.values.for_each(
                [&](Code code) { times.emplace_back(code, arrivals_[i].time); });
        std::ranges::sort(times);
    }
    return std::ranges::lower_bound(times, std::pair(member, Time{0}))->second;
}

std::span<const Timeline::Arrival> Timeline::before(Time time) const {
    return {arrivals_.begin(), std::ranges::lower_bound(arrivals_, time, {}, &Arrival::time)};
}

}  // namespace hornbeam
