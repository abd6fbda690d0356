// A rule, or one delta form of it, while its stratum runs. It has no plan until it can fire.
#pragma once

#include "joins/memory.h"
#include "joins/meter.h"

namespace hornbeam {

// All that the kernel knows of a query before it has a plan.
struct Trigger {
    static constexpr int kSweep = -1;

    std::string head;
    std::string delta;                  // the relation whose new tuples it takes, if any
    std::vector<std::string> required;  // if one is empty, so is the result
    int phase;                          // of a round, or kSweep
    bool is_same_rule;                  // as that of the trigger before it
};

// What one step has done. An expanding step counts only the rows that it has got to.
struct StepCounts {
    size_t rows_in = 0, rows_out = 0;
    size_t members = 0;  // of the sets that it made, as estimated from a sample
    size_t work = 0;
};

// What a query has done so far. Work is in the unit of `Step::cost`.
struct Usage {
    size_t work = 0, visits = 0, delta_rows = 0;
    std::vector<StepCounts> steps;  // of its present plan
};

// The Python side. It knows a query by the place of its trigger in their list.
class Planner {
public:
    struct Plan {
        std::shared_ptr<const Pipeline> pipeline;
        size_t budget;  // the work of the query, under all its plans, at which `review` is called
    };
    // Called between jobs, so it may solve other relations first.
    virtual Plan plan(size_t query) = 0;
    // Returns a larger budget, or 0 to stop the query and have `plan` called again. It may be
    // called by any worker, though by one at a time, while the others go on. So it may only read
    // the store.
    virtual size_t review(size_t query, const Usage& usage) = 0;

    size_t index_cost = 0;  // the work of adding a tuple to an index

protected:
    ~Planner() = default;
};

// A pipeline with its constants encoded, and with those of its indexes that exist.
struct BoundPipeline {
    struct Operands {
        Relation* relation = nullptr;
        size_t epoch = ~size_t{0};  // of the relation's indexes, when the next three were found
        const Index *index = nullptr, *groups = nullptr;
        std::atomic<size_t>* rows_searched = nullptr;  // for want of the index; see Relation
        bool is_wanted = false;                        // a row has reached the step without it
        Word constant = 0;
    };

    BoundPipeline(std::shared_ptr<const Pipeline> pipeline, Store& store, Meter& meter,
                  unsigned workers);
    ~BoundPipeline();  // adds its counts to the tally

    void find_indexes();
    bool lacks_index(size_t at) const;
    void build_index(size_t at, Workers& workers);

    const std::shared_ptr<const Pipeline> pipeline;
    const std::vector<Step>& steps;
    Tally& tally;
    std::vector<Operands> operands;               // by step
    std::vector<size_t> indexed;                  // the steps that need more than a primary index
    std::vector<std::vector<StepCounts>> counts;  // by worker and step
    std::vector<std::vector<std::unique_ptr<Memory>>> memories;  // likewise, made when needed
    bool calls_host = false;
    double seconds_per_row = 1;  // of its last divided scan
};

struct Query {
    Query(size_t number, const Trigger& trigger, Store& store);

    bool can_fire() {
        while (!required.empty() && required.back()->size()) required.pop_back();
        return required.empty();
    }
    Usage usage() const;

    const size_t number;
    Query* first_form = this;  // of its rule
    // Of a first form: one that has its whole relation as its delta in this round, and so does the
    // work of them all.
    Query* whole_form = nullptr;
    size_t whole_rows = 0;
    Relation& head;
    std::vector<const Relation*> required;  // those not yet seen with a tuple; none loses any
    std::unique_ptr<BoundPipeline> plan;
    size_t visits = 0, delta_rows = 0;

    // Shared by the workers during a job.
    std::atomic<size_t> work = 0, budget = 0, next_piece = 0;
    std::atomic<bool> is_dealt_out = false;  // every piece has been taken
    std::atomic<bool> is_stopped = false;    // it must run again, with an index or a new plan
};

}  // namespace hornbeam
