// What each pipeline of a run has cost and given, for profiles and for naming a runaway rule.
#pragma once

#include <atomic>
#include <chrono>
#include <map>

#include "joins/pipeline.h"

namespace hornbeam {

struct Tally {
    std::atomic<size_t> emitted = 0;  // rows that reached the head, new or not
    size_t tuples = 0;                // new ones; this and the time only in a detailed meter
    double seconds = 0;
    std::vector<size_t> work;  // by step, of the runs that have ended
};

struct Meter {
    explicit Meter(bool detailed) : is_detailed(detailed) {}
    Meter(const Meter&) = delete;

    // Adds the time until it goes out of scope, also if an exception ends the work.
    class Timing {
    public:
        Timing(const Meter& meter, Tally& tally, int sign = 1)
            : tally_(meter.is_detailed ? &tally : nullptr), sign_(sign) {
            if (tally_) started_ = std::chrono::steady_clock::now();
        }
        ~Timing() {
            if (!tally_) return;
            auto elapsed = std::chrono::steady_clock::now() - started_;
            tally_->seconds += sign_ * std::chrono::duration<double>(elapsed).count();
        }

    private:
        Tally* tally_;
        int sign_;  // -1 takes back a part of the time that another Timing adds
        std::chrono::steady_clock::time_point started_;
    };

    const bool is_detailed;
    std::atomic<const Pipeline*> running = nullptr;  // or the last that ran, or that was stopped
    std::map<std::shared_ptr<const Pipeline>, Tally> tallies;
    size_t visits = 0;  // how often a query has been run
};

}  // namespace hornbeam
