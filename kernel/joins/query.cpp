#include "joins/query.h"

namespace hornbeam {
namespace {

bool is_grouped(const Step& step) { return step.op == Op::kScan && !step.bound.empty(); }

}  // namespace

BoundPipeline::BoundPipeline(std::shared_ptr<const Pipeline> planned, Store& store, Meter& meter,
                             unsigned workers)
    : pipeline(std::move(planned)),
      steps(pipeline->steps),
      tally(meter.tallies[pipeline]),
      operands(steps.size()),
      counts(workers),
      memories(workers) {
    // The spare entries keep two workers' counts out of one cache line.
    for (std::vector<StepCounts>& own : counts) own.resize(steps.size() + 2);
    for (auto& own : memories) own.resize(steps.size());
    tally.work.resize(steps.size());
    for (size_t at = 0; at < steps.size(); ++at) {
        const Step& step = steps[at];
        calls_host |= step.op == Op::kHostCall;
        if (step.op == Op::kConstant)
            operands[at].constant =
                step.type == Type::kSymbol ? store.values.encode_symbol(step.text) : step.word;
        if (step.relation.empty()) continue;
        Relation& relation = *(operands[at].relation = &store[step.relation]);
        if (step.layout == relation.layout && !is_grouped(step))
            operands[at].index = &relation.primary();
        else
            indexed.push_back(at);
    }
}

BoundPipeline::~BoundPipeline() {
    for (const std::vector<StepCounts>& own : counts)
        for (size_t at = 0; at < steps.size(); ++at) tally.work[at] += own[at].work;
}

void BoundPipeline::find_indexes() {
    for (size_t at : indexed) {
        Operands& found = operands[at];
        Relation& relation = *found.relation;
        if (std::exchange(found.epoch, relation.index_epoch()) == relation.index_epoch()) continue;
        const Step& step = steps[at];
        found.index = relation.find_index(step.layout);
        if (is_grouped(step)) found.groups = relation.find_groups(step.layout, step.bound);
        if (lacks_index(at)) found.rows_searched = &relation.rows_searched(step.layout, step.bound);
    }
}

bool BoundPipeline::lacks_index(size_t at) const {
    return !(is_grouped(steps[at]) ? operands[at].groups : operands[at].index);
}

void BoundPipeline::build_index(size_t at, Workers& workers) {
    const Step& step = steps[at];
    Relation& relation = *operands[at].relation;
    is_grouped(step) ? relation.row_groups(step.layout, step.bound, workers)
                     : relation.index(step.layout, workers);
}

Query::Query(size_t place, const Trigger& trigger, Store& store)
    : number(place), head(store[trigger.head]) {
    for (const std::string& name : trigger.required) required.push_back(&store[name]);
}

Usage Query::usage() const {
    Usage all{work, visits, delta_rows, std::vector<StepCounts>(plan->steps.size())};
    auto read = [](size_t& count) {
        return std::atomic_ref(count).load(std::memory_order_relaxed);
    };
    for (std::vector<StepCounts>& own : plan->counts)
        for (size_t at = 0; at < all.steps.size(); ++at) {
            all.steps[at].rows_in += read(own[at].rows_in);
            all.steps[at].rows_out += read(own[at].rows_out);
            all.steps[at].members += read(own[at].members);
        }
    return all;
}

}  // namespace hornbeam
