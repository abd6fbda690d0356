// One worker's way through a pipeline: depth first, a batch at a time.
#pragma once

#include "joins/executor.h"
#include "joins/functions.h"
#include "joins/interning.h"
#include "joins/ordered_members.h"

namespace hornbeam {

class alignas(64) Runner {
public:
    Runner(Executor& executor, Store& store, Workers& workers, unsigned worker)
        : executor_(executor),
          store_(store),
          workers_(workers),
          worker_(worker),
          ordered_(store.values) {}

    // Returns early, with the query marked as stopped, if it needs an index or another plan.
    void run(const Task& task);
    size_t rows_scanned() const { return rows_scanned_; }  // of the last task's split step

private:
    static constexpr size_t kRows = Index::kBatch;

    struct Batch {
        size_t depth = 0, rows = 0;
        Buffer<Word> cells;
        std::vector<Set> owned;   // the sets that its steps made
        uint32_t parents[kRows];  // the row of the previous batch that each row came from
        Buffer<Code> members;     // of the set being expanded

        Word* operator[](uint32_t reg) const { return cells.data() + reg * kRows; }
    };
    // One pass of some rows through the steps of an aggregate, or through the whole pipeline.
    struct Scope {
        size_t number;
        std::vector<Fold> folds;  // by row
        std::vector<HeldTerm> terms;
    };
    // What an expansion has yet to give for one row.
    struct Cursor {
        uint32_t parent;
        Stretch rest;
    };
    class Expansion;
    struct Stop {};

    const Step& step(size_t at) const { return plan_->steps[at]; }
    BoundPipeline::Operands& operands(size_t at) const { return plan_->operands[at]; }
    // Every worker meets the same pieces of a task in the same order, and does its own.
    bool is_mine();
    void count(size_t at, size_t rows_in, const Batch& out);
    void report_work();
    size_t total_work() const { return reported_work_ + work_; }
    const Index& need(size_t at, const Index* index);
    Batch& batch_at(size_t depth);
    static Range range_in(const Step& step, size_t arguments, const Batch& batch, size_t row);
    std::span<const Stretch> stretches(const Step& step, Type type, const Batch& batch, size_t row);

    void run_from(size_t at, Batch& batch);
    void scan(size_t at, Batch& batch);
    void each(size_t at, Batch& batch);
    void range(size_t at, Batch& batch);
    void in_passes(size_t at, Batch& batch, Expansion& out, std::vector<Cursor>& cursors,
                   auto take);
    bool is_decided(const Step& step, const Batch& batch, Cursor cursor) const;
    void aggregate(size_t at, Batch& batch);
    void fold_rows(size_t at, const Batch& batch, std::span<const uint32_t> chosen, Memory& memory,
                   std::optional<Word>* results);
    void fold(const Step& step, const Batch& batch);
    void fold_between(const Step& step, Batch& batch);
    void distinct(size_t at, Batch& batch);
    void pack(const Step& step, const Batch& batch);
    void unpack(const Step& step, Batch& batch);
    void call_host(const Step& step, Batch& batch);
    void apply(size_t at, Batch& batch);

    const Code* gather_keys(const Step& step, size_t width, const Batch& batch);
    void look_up(size_t at, const Index* index, Batch& batch, Word* sets);
    bool search_without_index(size_t at, Batch& batch, Word* sets);
    Set image(size_t at, Batch& batch, size_t row);
    Memory& memory_at(size_t at, size_t registers, size_t version);
    void remember_keys(Memory& memory, const Columns& registers, const Batch& batch, Row* rows);
    void close_up(const Step& step, Batch& batch, size_t passed);
    template <class Passes>
    void filter(const Step& step, Batch& batch, Passes passes);
    template <class Make>
    void make_sets(const Step& step, Batch& batch, Make make);

    Executor& executor_;
    Store& store_;
    Workers& workers_;
    const unsigned worker_;
    std::vector<std::unique_ptr<Batch>> batches_;  // by depth
    Scope* scope_ = nullptr;                       // the innermost
    size_t scopes_opened_ = 0;
    std::vector<Stretch> stretches_;
    Buffer<Code> keys_;
    Interning interning_;
    OrderedMembers ordered_;
    uint32_t passed_[kRows];

    Task task_{};
    BoundPipeline* plan_ = nullptr;
    StepCounts* counts_ = nullptr;
    size_t work_ = 0;  // not yet charged to the query
    size_t reported_work_ = 0;
    size_t emitted_ = 0, rows_scanned_ = 0, pieces_met_ = 0, claimed_ = 0;
};

template <class Passes>
void Runner::filter(const Step& step, Batch& batch, Passes passes) {
    size_t passed = 0;
    for (size_t row = 0, rows = batch.rows; row < rows; ++row)
        passed_[passed] = row, passed += passes(row);
    close_up(step, batch, passed);
}

template <class Make>
void Runner::make_sets(const Step& step, Batch& batch, Make make) {
    Word* out = batch[step.out[0]];
    filter(step, batch, [&](size_t row) {
        Set set = make(row);
        out[row] = set.bits();
        if (set.size() > 1) batch.owned.push_back(std::move(set));
        return out[row] != 0;
    });
}

}  // namespace hornbeam
