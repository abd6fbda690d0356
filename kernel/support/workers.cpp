#include "support/workers.h"

#include <system_error>
#include <utility>

namespace hornbeam {
namespace {

using namespace std::chrono_literals;
constexpr auto kWorthSharing = 60us;

// Waking a sleeping thread takes longer than many jobs do, so wait awake for a moment first.
template <class Condition>
void spin_briefly(Condition done) {
    auto deadline = std::chrono::steady_clock::now() + 200us;
    while (!done() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
}

}  // namespace

Workers::Workers(unsigned count, bool eager, std::function<void()> heartbeat,
                 Clock::duration interval)
    : count_(std::max(count, 1u)),
      eager_(eager),
      heartbeat_(std::move(heartbeat)),
      beat_interval_(interval) {}

void Workers::share(const Job& job) {
    job_ = &job;
    called_ = false;
    next_piece_.store(0, std::memory_order_relaxed);
    attempt([&] {
        if (eager_) call_helpers();
        job(0);
    });
    if (called_) {
        std::unique_lock lock(mutex_);
        open_job_ = nullptr;
        lock.unlock();
        spin_briefly([&] { return busy_ == 0; });
        lock.lock();
        while (!changed_.wait_for(lock, beat_interval_, [&] { return busy_ == 0; })) {
            lock.unlock();
            if (!failed_) attempt([&] { beat(); });
            lock.lock();
        }
    }
    if (failed_) {
        failed_ = false;
        std::rethrow_exception(std::exchange(failure_, nullptr));
    }
}

size_t Workers::claim(unsigned worker) {
    size_t piece = next_piece_.fetch_add(1, std::memory_order_relaxed);
    if (worker == 0 && !called_ && count_ > 1) {
        if (piece == 0)
            started_ = Clock::now();
        else if (Clock::now() - started_ > kWorthSharing)
            call_helpers();
    }
    return piece;
}

void Workers::call_helpers() {
    called_ = true;
    std::unique_lock lock(mutex_);
    try {
        while (threads_.size() + 1 < count_)
            threads_.emplace_back(&Workers::help, this, threads_.size() + 1, calls_.load());
    } catch (const std::system_error&) {
        // The system has no more threads to give; those we have can do any job.
    }
    open_job_ = job_;
    arrivals_ = 0;
    ++calls_;
    changed_.notify_all();
    if (eager_) changed_.wait(lock, [&] { return arrivals_ == threads_.size(); });
}

void Workers::help(unsigned worker, size_t last_seen) {
    for (;;) {
        spin_briefly([&] { return calls_ != last_seen; });
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [&] { return calls_ != last_seen; });
        if (dismissed_) return;
        last_seen = calls_;
        const Job* job = open_job_;
        if (!job) continue;
        ++busy_, ++arrivals_;
        changed_.notify_all();
        lock.unlock();
        attempt([&] { (*job)(worker); });
        lock.lock();
        --busy_;
        changed_.notify_all();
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
    {
        std::lock_guard lock(mutex_);
        dismissed_ = true;
        ++calls_;
    }
    changed_.notify_all();
    for (std::thread& thread : threads_) thread.join();
    threads_.clear();
    dismissed_ = false;
}

}  // namespace hornbeam
