// Runs queries against a store. It asks for their plans and builds their indexes as they need them.
#pragma once

#include "joins/query.h"

namespace hornbeam {

// One run of a query, and how the workers divide it.
struct Task {
    static constexpr size_t kNoSplit = ~size_t{0};

    Query* query;
    std::span<const Gain> delta;
    size_t split = kNoSplit;  // the step whose output is cut into pieces
    size_t least_rows = 1;    // of a piece of a scan
    size_t work_before = 0;   // of the query
};

class Runner;

class Executor {
public:
    Executor(Store& store, Planner& planner, Meter& meter, Workers& workers);
    ~Executor();

    // Queues a run that stages its results in the head relation. `delta` feeds a kScanDelta.
    // Does nothing if the query cannot fire.
    void add(Query& query, std::span<const Gain> delta = {});
    // Runs the queue as one job, so that the workers meet only once. What a stopped query has
    // staged is right, so it simply runs again in a further job.
    void run();
    // Commits the heads of the queries that have run since the last commit. With `take`, it passes
    // on each head's gains. A detailed meter charges the time to the first query for that head.
    void commit(const std::function<void(Relation& head, Delta& gains)>& take);

    // Adds to a query's work, and has it reviewed if that passes its budget.
    void charge(Query& query, size_t work);

private:
    void run_queue();
    void get_ready(Task& task);
    size_t choose_split(const BoundPipeline& plan, size_t delta_rows) const;
    void run_alone(const Task& task);
    void run_share(unsigned worker);
    void build_wanted_indexes();

    Store& store_;
    Planner& planner_;
    Meter& meter_;
    Workers& workers_;
    std::vector<std::unique_ptr<Runner>> runners_;  // by worker
    std::vector<Task> queue_;
    std::vector<Query*> written_;  // the queries that have run since the last commit
    std::vector<Query*> small_;    // scratch space of `commit`, as are the gains
    std::vector<Delta> gains_;
    std::mutex review_;
};

}  // namespace hornbeam
