#include "joins/executor.h"

#include "joins/runner.h"

namespace hornbeam {
namespace {

constexpr double kLeastPieceSeconds = 5e-6;  // a shorter piece is mostly the cost of its batch
constexpr size_t kTinyRelation = 128;        // tuples; to index it costs less than to stop a query
constexpr size_t kSmallRelation = 1 << 15;   // tuples; one worker indexes it as well as several
constexpr size_t kSmallCommit = 1 << 11;     // staged rows; the same holds for a commit

}  // namespace

Executor::Executor(Store& store, Planner& planner, Meter& meter, Workers& workers)
    : store_(store), planner_(planner), meter_(meter), workers_(workers) {
    for (unsigned worker = 0; worker < workers.count(); ++worker)
        runners_.push_back(std::make_unique<Runner>(*this, store, workers, worker));
}

Executor::~Executor() = default;

void Executor::add(Query& query, std::span<const Gain> delta) {
    if (!query.can_fire()) return;
    query.delta_rows += delta.size(), ++query.visits, ++meter_.visits;
    queue_.push_back({&query, delta});
    written_.push_back(&query);
    if (!meter_.is_detailed) return;
    query.head.open_staging(workers_.count());
    size_t fresh = query.head.count_fresh(workers_);
    run();
    query.plan->tally.tuples += query.head.count_fresh(workers_) - fresh;
}

void Executor::run() {
    while (!queue_.empty()) {
        for (Task& task : queue_) get_ready(task);
        Meter::Timing timing(meter_, queue_[0].query->plan->tally);  // which is alone, if timed
        run_queue();
        std::erase_if(queue_, [](const Task& task) { return !task.query->is_stopped; });
        if (!queue_.empty()) build_wanted_indexes();
    }
}

void Executor::get_ready(Task& task) {
    Query& query = *task.query;
    if (query.budget == 0) {
        auto [pipeline, budget] = planner_.plan(query.number);
        query.plan = std::make_unique<BoundPipeline>(pipeline, store_, meter_, workers_.count());
        query.budget = budget;
        query.head.open_staging(workers_.count());
        for (size_t at : query.plan->indexed)
            if (query.plan->operands[at].relation->size() < workers_.grain(kTinyRelation))
                query.plan->build_index(at, workers_);
    }
    task.work_before = query.work;
    query.next_piece.store(0, std::memory_order_relaxed);
    query.is_dealt_out.store(false, std::memory_order_relaxed);
    query.is_stopped.store(false, std::memory_order_relaxed);
}

void Executor::run_queue() {
    bool is_shared = false;
    for (Task& task : queue_) {
        BoundPipeline& plan = *task.query->plan;
        plan.find_indexes();
        bool is_tiny =
            task.delta.size() == 1 && task.delta[0].values.size() == 1 && workers_.grain(2) == 2;
        if (workers_.count() == 1 || plan.calls_host || is_tiny) {
            run_alone(task);
            continue;
        }
        is_shared = true;
        task.split = choose_split(plan, task.delta.size());
        task.least_rows =
            std::clamp<double>(kLeastPieceSeconds / plan.seconds_per_row, 1, Index::kBatch);
    }
    if (is_shared) workers_.share([&](unsigned worker) { run_share(worker); });
}

// The step whose output the workers divide. They all run the steps before it, so it should come
// early, but a scan of a few rows divides badly if a later step can do it.
size_t Executor::choose_split(const BoundPipeline& plan, size_t delta_rows) const {
    size_t split = Task::kNoSplit;
    for (size_t i = 0; i < plan.steps.size(); ++i) {
        const Step& step = plan.steps[i];
        bool is_costly = step.op == Op::kImage || step.op == Op::kAggregate;
        if (is_costly && split != Task::kNoSplit) break;
        if (step.op == Op::kAggregate) i = step.word;
        if (!is_expanding(step.op)) continue;
        bool is_first = std::exchange(split, i) == Task::kNoSplit;
        const Index* index = plan.operands[i].index;
        if (!is_first || !index || !step.bound.empty()) break;
        if ((step.op == Op::kScan ? index->rows() : delta_rows) >= 4 * workers_.count()) break;
    }
    return split;
}

void Executor::run_alone(const Task& task) {
    meter_.running.store(task.query->plan->pipeline.get(), std::memory_order_relaxed);
    runners_[0]->run({task.query, task.delta});
    task.query->is_dealt_out.store(true, std::memory_order_relaxed);
}

void Executor::run_share(unsigned worker) {
    Runner& runner = *runners_[worker];
    if (worker == 0) workers_.call_helpers_if_long(true);
    for (const Task& task : queue_) {
        Query& query = *task.query;
        if (query.is_dealt_out || query.is_stopped) continue;
        if (task.split == Task::kNoSplit && query.is_dealt_out.exchange(true)) continue;
        const Pipeline* pipeline = query.plan->pipeline.get();
        if (worker == 0) {
            meter_.running.store(pipeline, std::memory_order_relaxed);
            workers_.call_helpers_if_long(false);
        }
        auto started = Workers::Clock::now();
        try {
            runner.run(task);
        } catch (...) {
            meter_.running = pipeline;  // worker 0 may have gone on to an innocent one
            throw;
        }
        query.is_dealt_out.store(true, std::memory_order_relaxed);
        std::chrono::duration<double> elapsed = Workers::Clock::now() - started;
        if (worker == 0 && runner.rows_scanned())
            query.plan->seconds_per_row = elapsed.count() / runner.rows_scanned();
    }
}

void Executor::charge(Query& query, size_t work) {
    if (query.work.fetch_add(work, std::memory_order_relaxed) + work <= query.budget) return;
    std::unique_lock lock(review_, std::try_to_lock);
    if (!lock || query.budget == 0 || query.work <= query.budget) return;
    Meter::Timing refund(meter_, query.plan->tally, -1);
    query.budget = planner_.review(query.number, query.usage());
    if (query.budget == 0) query.is_stopped = true;
}

// An index is charged before it is built, so a large one is built only for a reviewed plan.
void Executor::build_wanted_indexes() {
    std::map<Relation*, std::vector<std::pair<BoundPipeline*, size_t>>> builds;
    for (const Task& task : queue_) {
        BoundPipeline& plan = *task.query->plan;
        size_t lost = task.query->work - task.work_before;
        std::vector<size_t> chosen;
        for (size_t at : plan.indexed) {
            size_t cost = planner_.index_cost * plan.operands[at].relation->size();
            // To stop once more for an index could cost more than that index does.
            bool is_due = std::exchange(plan.operands[at].is_wanted, false) || cost <= lost;
            if (is_due && plan.lacks_index(at)) chosen.push_back(at), charge(*task.query, cost);
        }
        if (task.query->budget == 0) continue;
        for (size_t at : chosen) builds[plan.operands[at].relation].emplace_back(&plan, at);
    }
    std::vector<Relation*> small;
    for (auto& [relation, steps] : builds) {
        if (relation->size() < kSmallRelation)
            small.push_back(relation);
        else
            for (auto [plan, at] : steps) plan->build_index(at, workers_);
    }
    workers_.for_each_alone(small.size(), [&](size_t i, Workers& alone) {
        for (auto [plan, at] : builds.at(small[i])) plan->build_index(at, alone);
    });
}

void Executor::commit(const std::function<void(Relation& head, Delta& gains)>& take) {
    auto commit_head = [&](Query* query, Delta& gains, Workers& workers) {
        Meter::Timing timing(meter_, query->plan->tally);
        take ? query->head.commit(gains, workers) : query->head.commit(workers);
    };
    bool is_shared = written_.size() > 1 && workers_.count() > 1 && !meter_.is_detailed;
    if (gains_.size() < written_.size()) gains_.resize(written_.size());
    small_.clear();
    for (Query* query : written_) {
        Relation& head = query->head;
        size_t rows = head.staged_rows();
        if (rows == 0) continue;
        // Where the sets are large, few rows can bring many tuples.
        bool is_small =
            rows < kSmallCommit && rows * head.size() <= kSmallRelation * head.primary().rows();
        if (is_shared && is_small && !head.on_commit && !head.divert && !head.is_equivalence) {
            small_.push_back(query);
            continue;
        }
        commit_head(query, gains_[0], workers_);
        if (take) take(head, gains_[0]);
    }
    written_.clear();
    if (small_.empty()) return;
    auto head_of = [](Query* query) { return &query->head; };
    std::ranges::sort(small_, {}, head_of);
    small_.erase(std::ranges::unique(small_, {}, head_of).begin(), small_.end());
    workers_.for_each_alone(
        small_.size(), [&](size_t i, Workers& alone) { commit_head(small_[i], gains_[i], alone); });
    for (size_t i = 0; take && i < small_.size(); ++i) take(small_[i]->head, gains_[i]);
}

}  // namespace hornbeam
