// One worker's way through a pipeline: depth first, a batch at a time.
#pragma once

#include "joins/executor.h"
#include "joins/fold.h"
#include "joins/functions.h"
#include "joins/interning.h"

namespace hornbeam {

class alignas(64) Runner {
public:
    Runner(Store& store, Workers& workers, unsigned worker)
        : store_(store), workers_(workers), worker_(worker) {}

    void run(const Task& task);
    size_t rows_scanned() const { return rows_scanned_; }  // of the last task's split step

    // Every worker meets the same pieces of a job in the same order, and does its own.
    void begin_job() { pieces_met_ = 0; }
    bool is_mine();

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
    class Expansion;

    const Step& step(size_t at) const { return task_.pipeline->pipeline_.steps[at]; }
    const BoundPipeline::Operands& operands(size_t at) const {
        return task_.pipeline->operands_[at];
    }
    Batch& batch_at(size_t depth);
    static Range range_in(const Step& step, size_t arguments, const Batch& batch, size_t row);

    void run_from(size_t at, Batch& batch);
    void scan(size_t at, Batch& batch);
    void each(size_t at, Batch& batch);
    void range(size_t at, Batch& batch);
    void aggregate(size_t at, Batch& batch);
    void pack(const Step& step, const Batch& batch);
    void unpack(const Step& step, Batch& batch);
    void call_host(const Step& step, Batch& batch);
    void apply(size_t at, Batch& batch);

    const Code* gather_keys(const Step& step, size_t width, const Batch& batch);
    void look_up(const Index& index, const Step& step, const Batch& batch, Word* sets);
    Set image(size_t at, Batch& batch, size_t row);
    void close_up(const Step& step, Batch& batch, size_t passed);
    template <class Passes>
    void filter(const Step& step, Batch& batch, Passes passes);
    template <class Make>
    void make_sets(const Step& step, Batch& batch, Make make);

    Store& store_;
    Workers& workers_;
    const unsigned worker_;
    std::vector<std::unique_ptr<Batch>> batches_;  // by depth
    std::vector<Fold*> folds_;  // of the aggregates under way, innermost last; one for each row
    Buffer<Code> keys_;
    Interning interning_;
    uint32_t passed_[kRows];

    Task task_{};
    size_t emitted_ = 0, rows_scanned_ = 0, pieces_met_ = 0, claimed_ = 0;
};

}  // namespace hornbeam
