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
};

class Runner;

class Executor {
public:
    Executor(Store& store, Meter& meter, Workers& workers);
    ~Executor();

    // Stages the pipeline's results in its head relation. `delta` feeds a kScanDelta.
    void run(const BoundPipeline& pipeline, std::span<const Gain> delta = {});
    // Commits the head. A detailed meter charges the time to this pipeline.
    void commit(const BoundPipeline& pipeline, Delta& gains);

private:
    size_t choose_split(const BoundPipeline& pipeline, size_t delta_rows) const;

    Meter& meter_;
    Workers& workers_;
    std::vector<std::unique_ptr<Runner>> runners_;  // by worker
};

}  // namespace hornbeam
