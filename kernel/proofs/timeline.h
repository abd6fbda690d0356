// Remembers when each tuple of a relation arrived, which is what keeps a proof from going round.
#pragma once

#include "tables/relation.h"

namespace hornbeam {

using Time = size_t;

// Every commit takes the next tick of a clock that the timelines of one stratum share. A tuple is
// therefore later than all that it was derived from. What is there at the start has time 0.
class Timeline {
public:
    struct Clock {
        Time now = 0;
    };
    struct Arrival {
        Time time;
        Gain gain;
    };

    Timeline(std::shared_ptr<Relation> relation, std::shared_ptr<Clock> clock);
    Timeline(const Timeline&) = delete;
    ~Timeline() { relation_->on_commit = nullptr; }

    Time time_of(Row row, Code member);  // of a tuple that the relation has
    std::span<const Arrival> before(Time time) const;

private:
    void record(Time time, const Delta& gains);

    std::shared_ptr<Relation> relation_;
    std::vector<Arrival> arrivals_;                                     // in order of time
    std::vector<std::vector<size_t>> arrivals_of_;                      // by row
    std::unordered_map<Row, std::vector<std::pair<Code, Time>>> flat_;  // of the busiest rows
};

}  // namespace hornbeam
