#include "joins/executor.h"

#include "joins/runner.h"

namespace hornbeam {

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
    size_t split = Runner::kNoSplit;
    for (size_t i = 0; i < steps.size(); ++i) {
        bool is_costly = steps[i].op == Op::kImage || steps[i].op == Op::kAggregate;
        if (is_costly && split != Runner::kNoSplit) break;
        if (steps[i].op == Op::kAggregate) i = steps[i].word;
        if (steps[i].op > Op::kRange) continue;
        split = i;
        if (i > 0 || steps[i].op > Op::kScan) break;
        size_t rows = steps[i].op == Op::kScan ? bound.operands_[i].index->rows() : delta_rows;
        if (rows >= 4 * workers_.count()) break;
    }
    return split;
}

void Executor::run(const BoundPipeline& pipeline, std::span<const Gain> delta) {
    for (const Index* index : pipeline.required_)
        if (index->rows() == 0) return;
    meter_.running = &pipeline.pipeline_;
    Meter::Timing timing(meter_, pipeline.tally());
    size_t fresh = meter_.is_detailed ? pipeline.head().count_fresh(workers_) : 0;
    bool is_tiny = delta.size() == 1 && delta[0].values.size() == 1 && workers_.grain(2) == 2;
    bool alone = workers_.count() == 1 || pipeline.calls_host_ || is_tiny;
    size_t split = alone ? Runner::kNoSplit : choose_split(pipeline, delta.size());
    auto job = [&](unsigned worker) { runners_[worker]->run(pipeline, delta, split); };
    split == Runner::kNoSplit ? job(0) : workers_.share(std::ref(job));
    if (meter_.is_detailed)
        pipeline.tally().tuples += pipeline.head().count_fresh(workers_) - fresh;
}

void Executor::commit(const BoundPipeline& pipeline, Delta& gains) {
    Meter::Timing timing(meter_, pipeline.tally());
    pipeline.head().commit(gains, workers_);
}

}  // namespace hornbeam
