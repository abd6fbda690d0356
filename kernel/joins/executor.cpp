#include "joins/executor.h"

#include "joins/runner.h"

namespace hornbeam {
namespace {

constexpr double kLeastPieceSeconds = 5e-6;  // a shorter piece is mostly the cost of its batch

}  // namespace

BoundPipeline::BoundPipeline(const Pipeline& pipeline, Store& store, Meter& meter, Workers& workers)
    : pipeline_(pipeline),
      head_(&store[pipeline.steps.back().relation]),
      tally_(&meter.tallies[&pipeline]) {
    Meter::Timing timing(meter, *tally_);
    size_t aggregate_end = 0;  // an aggregate over an empty relation can still have a value
    for (const Step& step : pipeline.steps) {
        if (step.op == Op::kAggregate) aggregate_end = std::max<size_t>(aggregate_end, step.word);
        Operands& operands = operands_.emplace_back();
        auto relation = [&]() -> Relation& { return store[step.relation]; };
        switch (step.op) {
            case Op::kScanDelta: operands.index = &relation().primary(); break;
            case Op::kScan:
                if (!step.bound.empty())
                    operands.groups = &relation().row_groups(step.layout, step.bound, workers);
                [[fallthrough]];
            case Op::kLookup:
            case Op::kImage:
                if (operands_.size() > aggregate_end) required_.push_back(&relation().primary());
                [[fallthrough]];
            case Op::kLookupOrEmpty:
                operands.index = &relation().index(step.layout, workers);
                break;
            case Op::kConstant:
                operands.constant =
                    step.type == Type::kSymbol ? store.values.encode_symbol(step.text) : step.word;
                break;
            case Op::kHostCall: calls_host_ = true; break;
            case Op::kEmit: relation().open_staging(workers.count()); break;
            default: break;
        }
    }
}

Executor::Executor(Store& store, Meter& meter, Workers& workers)
    : meter_(meter), workers_(workers) {
    for (unsigned worker = 0; worker < workers.count(); ++worker)
        runners_.push_back(std::make_unique<Runner>(store, workers, worker));
}

Executor::~Executor() = default;

// The step whose output the workers divide. They all run the steps before it, so it should come
// early, but a scan of a few rows divides badly if a later step can do it.
size_t Executor::choose_split(const BoundPipeline& bound, size_t delta_rows) const {
    const std::vector<Step>& steps = bound.pipeline_.steps;
    size_t split = Task::kNoSplit;
    for (size_t i = 0; i < steps.size(); ++i) {
        bool is_costly = steps[i].op == Op::kImage || steps[i].op == Op::kAggregate;
        if (is_costly && split != Task::kNoSplit) break;
        if (steps[i].op == Op::kAggregate) i = steps[i].word;
        if (steps[i].op > Op::kRange) continue;
        split = i;
        if (i > 0 || steps[i].op > Op::kScan) break;
        size_t rows = steps[i].op == Op::kScan ? bound.operands_[i].index->rows() : delta_rows;
        if (rows >= 4 * workers_.count()) break;
    }
    return split;
}

void Executor::add(const BoundPipeline& pipeline, std::span<const Gain> delta) {
    for (const Index* index : pipeline.required_)
        if (index->rows() == 0) return;
    Task task{&pipeline, delta};
    bool is_tiny = delta.size() == 1 && delta[0].values.size() == 1 && workers_.grain(2) == 2;
    if (workers_.count() == 1 || pipeline.calls_host_ || is_tiny) {
        meter_.running.store(&pipeline.pipeline_, std::memory_order_relaxed);
        return measured(pipeline, [&] { runners_[0]->run(task); });
    }
    task.split = choose_split(pipeline, delta.size());
    task.least_rows =
        std::clamp<double>(kLeastPieceSeconds / pipeline.seconds_per_row_, 1, Index::kBatch);
    queue_.push_back(task);
    if (meter_.is_detailed) measured(pipeline, [&] { run(); });
}

void Executor::measured(const BoundPipeline& pipeline, auto work) {
    if (!meter_.is_detailed) return work();
    Meter::Timing timing(meter_, pipeline.tally());
    size_t fresh = pipeline.head().count_fresh(workers_);
    work();
    pipeline.tally().tuples += pipeline.head().count_fresh(workers_) - fresh;
}

void Executor::run() {
    if (queue_.empty()) return;
    workers_.share([&](unsigned worker) { run_share(worker); });
    queue_.clear();
}

void Executor::run_share(unsigned worker) {
    Runner& runner = *runners_[worker];
    runner.begin_job();
    for (const Task& task : queue_) {
        if (task.split == Task::kNoSplit && !runner.is_mine()) continue;
        const Pipeline* pipeline = &task.pipeline->pipeline_;
        if (worker == 0) meter_.running.store(pipeline, std::memory_order_relaxed);
        auto started = Workers::Clock::now();
        try {
            runner.run(task);
        } catch (...) {
            meter_.running = pipeline;  // worker 0 may have gone on to an innocent one
            throw;
        }
        std::chrono::duration<double> elapsed = Workers::Clock::now() - started;
        if (worker == 0 && runner.rows_scanned())
            task.pipeline->seconds_per_row_ = elapsed.count() / runner.rows_scanned();
    }
}

void Executor::commit(const BoundPipeline& pipeline, Delta* gains) {
    Meter::Timing timing(meter_, pipeline.tally());
    gains ? pipeline.head().commit(*gains, workers_) : pipeline.head().commit(workers_);
}

}  // namespace hornbeam
