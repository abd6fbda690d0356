// Runs pipelines against a store.
#pragma once

#include "joins/meter.h"

namespace hornbeam {

// A pipeline with its indexes found and its constants encoded.
class BoundPipeline {
public:
    BoundPipeline(const Pipeline& pipeline, Store& store, Meter& meter, Workers& workers);

    Relation& head() const { return *head_; }
    Tally& tally() const { return *tally_; }

private:
    friend class Executor;
    friend class Runner;

    struct Operands {
        const Index *index = nullptr, *groups = nullptr;
        Word constant = 0;
    };

    const Pipeline& pipeline_;
    Relation* head_;
    Tally* tally_;
    std::vector<Operands> operands_;      // by step
    std::vector<const Index*> required_;  // if one is empty, so is the result
    bool calls_host_ = false;
    mutable double seconds_per_row_ = 1;  // of its last divided scan
};

// One run of a pipeline, and how the workers divide it.
struct Task {
    static constexpr size_t kNoSplit = ~size_t{0};

    const BoundPipeline* pipeline;
    std::span<const Gain> delta;
    size_t split = kNoSplit;  // the step whose output is cut into pieces
    size_t least_rows = 1;    // of a piece of a scan
};

class Runner;

class Executor {
public:
    Executor(Store& store, Meter& meter, Workers& workers);
    ~Executor();

    // Queues a run that stages its results in the head relation. `delta` feeds a kScanDelta.
    void add(const BoundPipeline& pipeline, std::span<const Gain> delta = {});
    // Runs the queue as one job, so that the workers meet only once.
    void run();
    // Commits the head. A detailed meter charges the time to this pipeline.
    void commit(const BoundPipeline& pipeline, Delta* gains);

private:
    size_t choose_split(const BoundPipeline& pipeline, size_t delta_rows) const;
    void measured(const BoundPipeline& pipeline, auto work);
    void run_share(unsigned worker);

    Meter& meter_;
    Workers& workers_;
    std::vector<std::unique_ptr<Runner>> runners_;  // by worker
    std::vector<Task> queue_;
};

}  // namespace hornbeam
