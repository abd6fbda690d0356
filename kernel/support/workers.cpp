#include "support/workers.h"

#include <utility>

#include "support/pool.h"

namespace hornbeam {
namespace {

using namespace std::chrono_literals;
// Waking a thread takes longer than many jobs do, so threads stay awake for a while between jobs.
constexpr std::chrono::microseconds kAwake = 1ms, kWorthSharing = 8us, kWorthWaking = 60us;

}  // namespace

Workers::Workers(unsigned count, bool eager, std::function<void()> heartbeat,
                 Clock::duration interval)
    : count_(std::max(count, 1u)),
      eager_(eager),
      heartbeat_(std::move(heartbeat)),
      beat_interval_(interval) {}

// Returns whether the condition holds. Whoever makes it true must then call `wake_sleepers`.
bool Workers::wait_until(auto condition, Clock::duration most) {
    for (auto bedtime = Clock::now() + kAwake; Clock::now() < bedtime; std::this_thread::yield())
        for (int look = 0; look < 1024; ++look)
            if (condition()) return true;
    std::unique_lock lock(mutex_);
    ++sleepers_;
    bool holds = changed_.wait_for(lock, most, condition);
    --sleepers_;
    return holds;
}

void Workers::wake_sleepers() {
    if (sleepers_ == 0) return;
    std::lock_guard lock(mutex_);
    changed_.notify_all();
}

void Workers::share(const Job& job) {
    next_job_ = &job;
    called_ = false;
    next_piece_.store(0, std::memory_order_relaxed);
    attempt([&] {
        if (eager_) call_helpers();
        job(0);
    });
    if (called_ && (gate_ -= kOpen) & kInside)
        while (!wait_until([&] { return (gate_ & kInside) == 0; }, beat_interval_))
            if (!failed_) attempt([&] { beat(); });
    if (failed_) {
        failed_ = false;
        std::rethrow_exception(std::exchange(failure_, nullptr));
    }
}

size_t Workers::claim(unsigned worker) {
    size_t piece = next_piece_.fetch_add(1, std::memory_order_relaxed);
    if (worker == 0) call_helpers_if_long(piece == 0);
    return piece;
}

void Workers::call_helpers_if_long(bool is_start) {
    if (called_ || count_ == 1) return;
    bool are_awake = !threads_.empty() && sleepers_.load(std::memory_order_relaxed) == 0;
    if (is_start)
        started_ = Clock::now();
    else if (Clock::now() - started_ > (are_awake ? kWorthSharing : kWorthWaking))
        call_helpers();
}

void Workers::call_helpers() {
    if (called_ || count_ == 1) return;
    try {
        while (threads_.size() + 1 < count_)
            threads_.emplace_back(&Workers::help, this, threads_.size() + 1, gate_ / kCall);
    } catch (const std::exception&) {
        // The system has no more threads to give; those we have can do any job.
    }
    called_ = true, job_ = next_job_;
    arrivals_.store(0, std::memory_order_relaxed);
    gate_ += kCall + kOpen;
    wake_sleepers();
    while (eager_ && arrivals_ < threads_.size()) std::this_thread::yield();
}

void Workers::help(unsigned worker, uint64_t last_call) {
    for (;;) {
        pool::prepare();
        if (!wait_until([&] { return gate_ / kCall != last_call || dismissed_; }, 1h)) continue;
        if (dismissed_) return;
        uint64_t gate = gate_;
        while (gate & kOpen && !gate_.compare_exchange_weak(gate, gate + 1)) {
        }
        last_call = gate / kCall;
        if (!(gate & kOpen)) continue;
        ++arrivals_;
        attempt([&] { (*job_)(worker); });
        if ((--gate_ & (kOpen | kInside)) == 0) wake_sleepers();
    }
}

void Workers::attempt(const std::function<void()>& action) {
    try {
        action();
    } catch (...) {
        std::lock_guard lock(mutex_);
        if (!failure_) failure_ = std::current_exception();
        failed_ = true;
    }
}

void Workers::beat() {
    if (holds_) return;
    Clock::time_point now = Clock::now();
    if (now > deadline) throw OutOfTime();
    if (now - last_beat_ < beat_interval_) return;
    heartbeat_();
    last_beat_ = Clock::now();
}

void Workers::dismiss() {
    dismissed_ = true;
    wake_sleepers();
    for (std::thread& thread : threads_) thread.join();
    threads_.clear();
    dismissed_ = false;
}

}  // namespace hornbeam
