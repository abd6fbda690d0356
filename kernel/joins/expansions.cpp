// The steps that turn one row into many.
#include <numeric>

#include "joins/runner.h"

namespace hornbeam {

// Collects the output of an expanding step, and sends each full batch down the pipeline.
class Runner::Expansion {
public:
    Expansion(Runner& runner, size_t at, Batch& from, size_t split_rows = kRows / 4)
        : runner_(runner),
          step_(runner.step(at)),
          at_(at),
          from_(from),
          to_(runner.batch_at(from.depth + 1)),
          is_split_(at == runner.task_.split),
          limit_(is_split_ ? runner.workers_.grain(split_rows) : kRows) {}

    // Adds `count` rows for one parent. `fill(batch, place, first, n)` writes n of them.
    template <class Fill>
    void add(size_t parent, size_t count, Fill fill) {
        for (size_t done = 0; done < count;) {
            if (rows_ == 0) mine_ = !is_split_ || runner_.is_mine();
            size_t now = std::min(count - done, limit_ - rows_);
            if (mine_) {
                std::fill_n(to_.parents + rows_, now, parent);
                fill(to_, rows_, done, now);
            }
            done += now, rows_ += now;
            if (rows_ == limit_) flush();
        }
    }

    // The same for a single row, which is all that most parents have in a sparse relation.
    template <class Fill>
    void add_one(size_t parent, Fill fill) {
        if (rows_ == 0) mine_ = !is_split_ || runner_.is_mine();
        to_.parents[rows_] = parent;
        fill(to_, rows_);
        if (++rows_ == limit_) flush();
    }

    void add_codes(size_t parent, std::span<const Code> codes, uint32_t reg) {
        add(parent, codes.size(), [&](Batch& to, size_t place, size_t first, size_t count) {
            std::copy_n(&codes[first], count, to[reg] + place);
        });
    }

    void add_members(size_t parent, SetView set, uint32_t reg) {
        if (set.size() > 4) return add_codes(parent, set.list(from_.members), reg);
        set.for_each([&](Code code) {
            add_one(parent, [&](Batch& to, size_t place) { to[reg][place] = code; });
        });
    }

    std::function<void(Batch&)> complete;  // optional; finishes a batch before it goes on

    void flush() {
        to_.rows = std::exchange(rows_, 0);
        if (!mine_ || to_.rows == 0) return;
        for (uint32_t reg = 0; reg < step_.keep.size(); ++reg) {
            const Word* from = from_[step_.keep[reg]];
            Word* to = to_[reg];
            for (size_t row = 0, rows = to_.rows; row < rows; ++row)
                to[row] = from[to_.parents[row]];
        }
        if (complete) complete(to_);
        runner_.run_from(at_ + 1, to_);
    }

private:
    Runner& runner_;
    const Step& step_;
    const size_t at_;
    Batch &from_, &to_;
    const bool is_split_;
    const size_t limit_;
    size_t rows_ = 0;
    bool mine_ = false;
};

namespace {

// Only inline codes are in the order of their numbers, so all the others stay candidates.
std::span<const Code> candidates(SetView set, int64_t low, int64_t high, Code inline_limit,
                                 Buffer<Code>& scratch) {
    scratch.clear();
    low = std::max<int64_t>(low, 0), high = std::min(high, int64_t{inline_limit} - 1);
    if (low <= high) set.append_between(low, high, scratch);
    set.append_between(inline_limit, ~Code{0}, scratch);
    return {scratch.data(), scratch.size()};
}

}  // namespace

bool Runner::is_mine() {
    if (pieces_met_ == 0 || claimed_ < pieces_met_) claimed_ = workers_.claim(worker_);
    return pieces_met_++ == claimed_;
}

void Runner::scan(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    const Index& index = *operands(at).index;
    size_t width = index.keys().width();
    size_t rows = step.op == Op::kScanDelta ? task_.delta.size() : index.rows();
    // The register for the set holds a place in the delta or a row, until the batch is full. Then
    // one loop without branches fetches everything, so that its cache misses overlap.
    uint32_t reg = step.out[width];
    bool is_split = at == task_.split;
    auto fetch = [&](Batch& to) {
        Word* cells = to[reg];
        Row found[kRows];
        size_t count = to.rows;
        if (is_split) rows_scanned_ += count;
        for (size_t i = 0; i < count; ++i) {
            bool is_delta = step.op == Op::kScanDelta;
            found[i] = is_delta ? task_.delta[cells[i]].row : cells[i];
            cells[i] =
                is_delta ? task_.delta[cells[i]].values.bits() : index.sets()[found[i]].bits();
        }
        for (size_t column = 0; column < width; ++column) {
            Word* codes = to[step.out[column]];
            const Code* keys = index.keys().key(0) + column;
            for (size_t i = 0; i < count; ++i) codes[i] = keys[found[i] * width];
        }
        for (size_t i = 0; i < count; ++i) SetView(cells[i]).prefetch();
    };
    Expansion out(
        *this, at, batch,
        is_split ? std::clamp(rows / (32 * workers_.count()), task_.least_rows, kRows) : 0);
    out.complete = std::ref(fetch);
    if (step.op == Op::kScanDelta || step.bound.empty()) {
        for (size_t parent = 0; parent < batch.rows; ++parent)
            out.add(parent, rows, [&](Batch& to, size_t place, size_t first, size_t count) {
                std::iota(to[reg] + place, to[reg] + place + count, first);
            });
    } else {
        Word groups[kRows];
        look_up(*operands(at).groups, step, batch, groups);
        for (size_t parent = 0; parent < batch.rows; ++parent)
            out.add_members(parent, SetView(groups[parent]), reg);
    }
    out.flush();
}

void Runner::each(size_t at, Batch& batch) {
    const Columns& in = step(at).in;
    uint32_t reg = step(at).out[0];
    Expansion out(*this, at, batch);
    for (size_t parent = 0; parent < batch.rows; ++parent) {
        SetView set(batch[in[0]][parent]);
        if (in.size() == 1 || set.size() == 1)
            out.add_members(parent, set, reg);
        else
            out.add_codes(parent,
                          candidates(set, batch[in[1]][parent], batch[in[2]][parent],
                                     store_.values.inline_limit(), batch.members),
                          reg);
    }
    out.flush();
}

void Runner::range(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    Expansion out(*this, at, batch, kRows);
    for (size_t parent = 0; parent < batch.rows; ++parent)
        for (Range range = range_in(step, step.in.size(), batch, parent); !range.empty();)
            out.add_one(parent,
                        [&](Batch& to, size_t place) { to[step.out[0]][place] = range.take(); });
    out.flush();
}

}  // namespace hornbeam
