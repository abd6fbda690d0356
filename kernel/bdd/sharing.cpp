// How workers pass tasks to one another, and how they stop.
#include "bdd/solver.h"

namespace hornbeam::bdd {
namespace {

constexpr size_t kStepsBetweenLooks = 64, kStepsWorthSharing = 256;
constexpr unsigned kMostNestedWaits = 16;  // each takes on a task, and so uses stack

}  // namespace

void Solver::begin() {
    is_shared_ = worker_ != 0 || shared_.workers.has_called();
    attention_mask_ = shared_.workers.grain(kStepsBetweenLooks) - 1;
    steps_at_begin_ = steps;
    tasks_.clear();
    given_away_ = 0;
}

Id Solver::stop() {
    shared_.stopped = true;
    attention_mask_ = 0;
    return kFalse;
}

bool Solver::attend() {
    if (is_stopped()) return stop(), true;
    if (worker_ == 0) {
        // An exception would unwind frames whose tasks other workers still hold.
        try {
            shared_.workers.tick();
        } catch (...) {
            shared_.failure = std::current_exception();
            return stop(), true;
        }
    }
    if (tasks_.size() == given_away_) return false;
    if (!is_shared_ && shared_.workers.count() > 1 &&
        steps - steps_at_begin_ > kStepsWorthSharing) {
        is_shared_ = true;
        shared_.workers.call_helpers();
    }
    Task* none = nullptr;
    if (shared_.someone_idle.load(std::memory_order_relaxed) &&
        shared_.offer.compare_exchange_strong(none, tasks_[given_away_])) {
        shared_.someone_idle.store(false, std::memory_order_relaxed);
        ++given_away_;
    }
    return false;
}

void Solver::take_offers(const auto& is_done) {
    for (size_t spins = 1; !is_done(); ++spins) {
        if (waits_ <= kMostNestedWaits) {
            if (Task* task = shared_.offer.load(std::memory_order_relaxed)
                                 ? shared_.offer.exchange(nullptr)
                                 : nullptr) {
                task->result.store(task->run(*this, *task), std::memory_order_release);
                continue;
            }
            if (!shared_.someone_idle.load(std::memory_order_relaxed)) shared_.someone_idle = true;
        }
        if (spins % 4096 == 0) {
            attend();
            std::this_thread::yield();
        }
    }
}

void Solver::help() {
    begin();
    take_offers([&] { return shared_.finished.load(std::memory_order_relaxed); });
}

// Returns kNoId if nobody has taken the task, which is then the caller's again.
Id Solver::await(Task& task) {
    given_away_ = tasks_.size();
    if (Task* offered = &task; shared_.offer.compare_exchange_strong(offered, nullptr))
        return kNoId;
    ++waits_;
    take_offers([&] { return task.result.load(std::memory_order_acquire) != kNoId; });
    --waits_;
    return task.result;
}

}  // namespace hornbeam::bdd
