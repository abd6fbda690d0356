// The steps that turn one row into many.
#include <numeric>

#include "joins/runner.h"

namespace hornbeam {
namespace {

// To take all the members of a set costs less than to seek among them, or to take them in passes.
constexpr size_t kFewToSeek = 16, kFewToStop = 4;

}  // namespace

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
            if (rows_ == limit_) flush(parent + 1);
        }
    }

    // The same for a single row, which is all that most parents have in a sparse relation.
    template <class Fill>
    void add_one(size_t parent, Fill fill) {
        if (rows_ == 0) mine_ = !is_split_ || runner_.is_mine();
        to_.parents[rows_] = parent;
        fill(to_, rows_);
        if (++rows_ == limit_) flush(parent + 1);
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

    void finish() { flush(from_.rows); }  // it may then start again from the first parent

private:
    void flush(size_t parents_seen) {
        size_t parents = parents_seen - std::min(parents_seen, parents_seen_);
        parents_seen_ += parents;
        to_.rows = std::exchange(rows_, 0);
        if (to_.rows == 0) return runner_.count(at_, parents, to_);
        if (!mine_) return;
        for (uint32_t reg = 0; reg < step_.keep.size(); ++reg) {
            const Word* from = from_[step_.keep[reg]];
            Word* to = to_[reg];
            for (size_t row = 0, rows = to_.rows; row < rows; ++row)
                to[row] = from[to_.parents[row]];
        }
        if (complete) complete(to_);
        runner_.count(at_, parents, to_);
        runner_.run_from(at_ + 1, to_);
    }

    Runner& runner_;
    const Step& step_;
    const size_t at_;
    Batch &from_, &to_;
    const bool is_split_;
    const size_t limit_;
    size_t rows_ = 0, parents_seen_ = 0;
    bool mine_ = false;
};

bool Runner::is_mine() {
    if (pieces_met_ == 0 || claimed_ < pieces_met_) {
        claimed_ = task_.query->next_piece.fetch_add(1, std::memory_order_relaxed);
        if (worker_ == 0) workers_.call_helpers_if_long(false);
    }
    return pieces_met_++ == claimed_;
}

bool Runner::is_decided(const Step& step, const Batch& batch, Cursor cursor) const {
    const Fold& fold = scope_->folds[batch[step.in.back()][cursor.parent]];
    if (fold.count == 0 || step.until == Until::kWitness) return fold.count;
    Word rank = rank_of(fold.value, step.type);
    return step.until == Until::kLeast ? rank <= cursor.rest.first : rank >= cursor.rest.last;
}

// Sends a few rows on for each cursor, and then four times as many for those that are still open.
// So an answer that lies k members in costs O(k), and the batches stay full.
// `take(cursor, most)` appends codes to the batch's `members`, and says whether there may be more.
void Runner::in_passes(size_t at, Batch& batch, Expansion& out, std::vector<Cursor>& cursors,
                       auto take) {
    const Step& step = this->step(at);
    for (size_t most = 1; !cursors.empty(); most *= 4) {
        size_t open = 0;
        for (Cursor cursor : cursors) {
            if (is_decided(step, batch, cursor)) continue;
            batch.members.clear();
            if (take(cursor, most)) cursors[open++] = cursor;
            out.add_codes(cursor.parent, {batch.members.data(), batch.members.size()},
                          step.out.back());
        }
        cursors.resize(open);
        out.finish();
    }
}

void Runner::scan(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    const Index& index = need(at, operands(at).index);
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
    bool is_grouped = step.op == Op::kScan && !step.bound.empty();
    Word groups[kRows];
    if (is_grouped) look_up(at, operands(at).groups, batch, groups);
    std::vector<Cursor> cursors;
    for (uint32_t parent = 0; parent < batch.rows; ++parent) {
        if (step.until != Until::kEnd &&
            (is_grouped ? SetView(groups[parent]).size() : rows) > kFewToStop)
            cursors.push_back({parent, {}});
        else if (is_grouped)
            out.add_members(parent, SetView(groups[parent]), reg);
        else
            out.add(parent, rows, [&](Batch& to, size_t place, size_t first, size_t count) {
                std::iota(to[reg] + place, to[reg] + place + count, first);
            });
    }
    in_passes(at, batch, out, cursors, [&](Cursor& cursor, size_t most) {
        if (is_grouped)
            return ordered_.take(SetView(groups[cursor.parent]), cursor.rest, Type::kSymbol, false,
                                 most, batch.members);
        for (Word& row = cursor.rest.first; row < rows && batch.members.size() < most; ++row)
            batch.members.push_back(row);
        return cursor.rest.first < rows;
    });
    out.finish();
}

void Runner::each(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    bool stops = step.until != Until::kEnd, is_bounded = !step.bound.empty();
    // Where neither bounds nor the order matter, codes need not be sorted by their values.
    Type type = is_bounded || step.until > Until::kWitness ? step.type : Type::kSymbol;
    auto set_of = [&](size_t parent) { return SetView(batch[step.in[0]][parent]); };
    Expansion out(*this, at, batch);
    std::vector<Cursor> cursors;
    for (uint32_t parent = 0; parent < batch.rows; ++parent) {
        SetView set = set_of(parent);
        if (!(stops || is_bounded) || set.size() <= (is_numeric(type) ? kFewToSeek : kFewToStop))
            out.add_members(parent, set, step.out[0]);
        else if (stops)
            for (Stretch each : stretches(step, type, batch, parent))
                cursors.push_back({parent, each});
        else
            out.add_codes(
                parent,
                ordered_.within(set, stretches(step, type, batch, parent), type, batch.members),
                step.out[0]);
    }
    in_passes(at, batch, out, cursors, [&](Cursor& cursor, size_t most) {
        return ordered_.take(set_of(cursor.parent), cursor.rest, type,
                             step.until == Until::kGreatest, most, batch.members);
    });
    out.finish();
}

void Runner::range(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    Expansion out(*this, at, batch, kRows);
    for (size_t parent = 0; parent < batch.rows; ++parent)
        for (Range range = range_in(step, step.in.size(), batch, parent); !range.empty();)
            out.add_one(parent,
                        [&](Batch& to, size_t place) { to[step.out[0]][place] = range.take(); });
    out.finish();
}

}  // namespace hornbeam
