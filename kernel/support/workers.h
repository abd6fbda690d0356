// The threads of one run, and the heartbeat through which the run can be interrupted.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace hornbeam {

// Worker 0 is the calling thread. It starts a job alone and calls for the helpers only once
// the job has proved long, so a million tiny jobs pay nothing for threads.
class Workers {
public:
    using Job = std::function<void(unsigned worker)>;

    using Clock = std::chrono::steady_clock;
    struct OutOfTime : std::exception {};

    // `heartbeat` runs on worker 0 about every `interval`, and stops the run by throwing. `eager`
    // shares even the smallest job, in the smallest pieces, so that tests reach the shared paths.
    Workers(unsigned count, bool eager, std::function<void()> heartbeat,
            Clock::duration interval = std::chrono::milliseconds(50));
    ~Workers() { dismiss(); }

    unsigned count() const { return count_; }
    size_t grain(size_t usual) const { return eager_ ? 1 : usual; }

    // Runs `job` on worker 0 and on any helpers that arrive in time. Rethrows the first failure.
    void share(const Job& job);
    // Hands out the numbers 0, 1, 2… of the current job's pieces, each to one worker.
    size_t claim(unsigned worker);
    // Every long loop calls this, at least once in a few milliseconds.
    void tick(unsigned worker = 0) {
        if (failed_.load(std::memory_order_relaxed)) throw Cancelled{};
        if (worker == 0 && ++ticks_ % 16 == 0) beat();
    }
    // For a job that does not use `claim`, and judges for itself when it is long.
    void call_helpers();
    // For one that does not use `claim` either. Worker 0 calls it at the start, and now and then.
    void call_helpers_if_long(bool is_start);
    bool has_called() const { return called_; }
    // Ends the helper threads; the next long job starts them again.
    void dismiss();

    // After this, a tick throws OutOfTime.
    Clock::time_point deadline = Clock::time_point::max();

    // While one exists there is no heartbeat, for work that must not be left half done.
    struct Uninterrupted {
        explicit Uninterrupted(Workers& of) : workers(of) { ++workers.holds_; }
        ~Uninterrupted() { --workers.holds_; }
        Workers& workers;
    };

    // Calls `body(worker, begin, end)` on pieces that cover [0, size). Only `body` or a tick can
    // make this fail. Each worker starts on a stripe of its own, so that a second pass over the
    // same data finds most of it in the right cache, and then helps with the other stripes.
    template <class Body>
    void for_ranges(size_t size, size_t piece, Body body) {
        piece = grain(piece);
        if (size <= piece) return body(0u, size_t{0}, size);
        size_t pieces = (size + piece - 1) / piece, stripes = std::min<size_t>(count_, pieces);
        for (size_t i = 0; i < stripes; ++i)
            stripes_[i].next.store(pieces * i / stripes, std::memory_order_relaxed);
        auto job = [&](unsigned worker) {
            if (worker == 0) size >= kManyItems ? call_helpers() : call_helpers_if_long(true);
            for (size_t turn = 0; turn < stripes; ++turn) {
                size_t stripe = (worker + turn) % stripes, end = pieces * (stripe + 1) / stripes;
                for (size_t i; (i = stripes_[stripe].next++) < end; tick(worker)) {
                    body(worker, i * piece, std::min(size, (i + 1) * piece));
                    if (worker == 0) call_helpers_if_long(false);
                }
            }
        };
        share(std::ref(job));
    }

    // Calls `body(worker, part)` for long parts, which are begun in order.
    template <class Body>
    void for_each_part(size_t parts, Body body) {
        if (parts <= 1) return parts ? body(0u, size_t{0}) : void();
        auto job = [&](unsigned worker) {
            if (worker == 0) call_helpers();
            for (size_t part; (part = claim(worker)) < parts; tick(worker)) body(worker, part);
        };
        share(std::ref(job));
    }

    // Calls `body(part, workers)` for short parts, each on one worker. What the part passes its
    // `workers` to stays on that thread, and has no heartbeat.
    template <class Body>
    void for_each_alone(size_t parts, Body body) {
        for_ranges(parts, 1, [&](unsigned, size_t begin, size_t end) {
            static thread_local Workers alone(1, false, [] {});
            for (size_t part = begin; part < end; ++part) body(part, alone);
        });
    }

private:
    struct Cancelled {};
    static constexpr size_t kManyItems = 2048;  // so many will prove long
    // The gate holds the number of the last call, whether its job is open, and the helpers in it.
    static constexpr uint64_t kCall = uint64_t{1} << 32, kOpen = kCall / 2, kInside = kOpen - 1;

    void beat();
    void help(unsigned worker, uint64_t last_call);
    bool wait_until(auto condition, Clock::duration most);
    void wake_sleepers();
    void attempt(const std::function<void()>& action);

    const unsigned count_;
    const bool eager_;
    const std::function<void()> heartbeat_;
    const Clock::duration beat_interval_;
    struct alignas(64) Stripe {
        std::atomic<size_t> next;  // of its pieces
    };
    std::vector<Stripe> stripes_{count_};

    // Touched by worker 0 alone.
    alignas(64) bool called_ = false;
    const Job* next_job_ = nullptr;
    size_t ticks_ = 0, holds_ = 0;
    Clock::time_point started_, last_beat_ = Clock::now();
    std::vector<std::thread> threads_;

    alignas(64) std::atomic<size_t> next_piece_ = 0;
    alignas(64) std::atomic<bool> failed_ = false;
    std::atomic<unsigned> sleepers_ = 0;
    std::atomic<bool> dismissed_ = false;
    alignas(64) std::atomic<uint64_t> gate_ = 0;
    std::atomic<unsigned> arrivals_ = 0;
    const Job* job_ = nullptr;  // changes only while no helper is inside

    alignas(64) std::mutex mutex_;  // guards what follows
    std::condition_variable changed_;
    std::exception_ptr failure_;
};

}  // namespace hornbeam
