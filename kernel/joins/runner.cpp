#include "joins/runner.h"

#include "tables/search.h"

namespace hornbeam {
namespace {

constexpr size_t kWorkPerReport = 1 << 14;
constexpr size_t kMostWorkOfSet = 256;  // a unit for each member, until the set is a bitmap
// Until it has been wanted this often, and for few keys at a time, an index costs more than passes.
constexpr size_t kPassesPerIndex = 6, kMostKeysForPass = 64;

bool makes_set(Op op) { return op <= Op::kScan || (op >= Op::kLookup && op <= Op::kSubtract); }

// About how many members the sets have, if none counts for more than `most`.
size_t sampled_members(const Word* sets, size_t count, size_t most) {
    constexpr size_t kStride = 13;  // so that it does not fall into step with the rows
    size_t sum = 0;
    for (size_t i = 0; i < count; i += kStride)
        sum += std::min(SetView(sets[i]).size(), most) * std::min(kStride, count - i);
    return sum;
}

}  // namespace

Range Runner::range_in(const Step& step, size_t arguments, const Batch& batch, size_t row) {
    auto argument = [&](size_t i) { return batch[step.in[i]][row]; };
    return {step.type, argument(0), argument(1),
            arguments == 3 ? std::optional(argument(2)) : std::nullopt};
}

std::span<const Stretch> Runner::stretches(const Step& step, Type type, const Batch& batch,
                                           size_t row) {
    find_stretches(
        step.bound, type, [&](size_t i) { return batch[step.in[1 + i]][row]; }, stretches_);
    return stretches_;
}

void Runner::run(const Task& task) {
    task_ = task, plan_ = task.query->plan.get(), counts_ = plan_->counts[worker_].data();
    rows_scanned_ = pieces_met_ = 0;
    Scope whole{++scopes_opened_, {}, {}};
    scope_ = &whole;
    Batch& start = batch_at(0);
    start.rows = 1;
    struct Report {  // also when the run fails
        Runner& runner;
        ~Report() {
            if (runner.emitted_) runner.plan_->tally.emitted += std::exchange(runner.emitted_, 0);
        }
    } report{*this};
    try {
        run_from(0, start);
    } catch (Stop) {
        for (auto& batch : batches_) batch->owned.clear();
    }
    // Work that is done is no reason for a review. The next run of the query will have one.
    task.query->work.fetch_add(std::exchange(work_, 0), std::memory_order_relaxed);
}

void Runner::report_work() {
    reported_work_ += work_;
    executor_.charge(*task_.query, std::exchange(work_, 0));
    if (task_.query->is_stopped) throw Stop{};
}

void Runner::count(size_t at, size_t rows_in, const Batch& out) {
    auto add = [](size_t& total, size_t more) {
        std::atomic_ref(total).store(total + more, std::memory_order_relaxed);
    };
    const Step& step = this->step(at);
    add(counts_[at].rows_in, rows_in), add(counts_[at].rows_out, out.rows);
    size_t work = step.cost * std::max(rows_in, out.rows);
    work_ += work, counts_[at].work += work;
    if (makes_set(step.op))
        add(counts_[at].members, sampled_members(out[step.out.back()], out.rows, ~size_t{0}));
}

const Index& Runner::need(size_t at, const Index* index) {
    if (index) return index->note_read(), *index;
    std::atomic_ref(operands(at).is_wanted) = true;
    task_.query->is_stopped = true;
    throw Stop{};
}

Runner::Batch& Runner::batch_at(size_t depth) {
    if (depth == batches_.size()) batches_.push_back(std::make_unique<Batch>());
    Batch& batch = *batches_[depth];
    batch.depth = depth;
    size_t cells = plan_->pipeline->registers * kRows;
    if (batch.cells.size() < cells) batch.cells.extend(cells - batch.cells.size());
    return batch;
}

void Runner::run_from(size_t at, Batch& batch) {
    workers_.tick(worker_);
    if (work_ > workers_.grain(kWorkPerReport) ||
        (at == 0 && task_.query->work > task_.query->budget))
        report_work();
    size_t end = plan_->steps.size();
    for (; at < end && batch.rows && !is_expanding(step(at).op); ++at) {
        size_t rows = batch.rows;
        if (step(at).op == Op::kFold) {
            fold(step(at), batch);  // which is the last step for these rows
            batch.rows = 0;
        } else if (step(at).op == Op::kAggregate) {
            aggregate(at, batch);
            count(at, rows, batch);
            at = step(at).word;
        } else {
            apply(at, batch);
            count(at, rows, batch);
        }
    }
    if (at < end && batch.rows) {
        Op op = step(at).op;
        op == Op::kEach ? each(at, batch) : op == Op::kRange ? range(at, batch) : scan(at, batch);
    }
    batch.owned.clear();
}

const Code* Runner::gather_keys(const Step& step, size_t width, const Batch& batch) {
    keys_.clear();
    Code* keys = keys_.extend(width * batch.rows);
    for (size_t column = 0; column < width; ++column) {
        const Word* codes = batch[step.in[column]];
        for (size_t row = 0; row < batch.rows; ++row) keys[row * width + column] = codes[row];
    }
    return keys;
}

bool Runner::search_without_index(size_t at, Batch& batch, Word* sets) {
    const Step& step = this->step(at);
    const Relation& relation = *operands(at).relation;
    bool is_grouped = step.op == Op::kScan;
    if (batch.rows > kMostKeysForPass || (is_grouped && step.layout != relation.layout))
        return false;
    size_t rows = relation.primary().rows();
    if ((*operands(at).rows_searched += rows) > kPassesPerIndex * relation.size()) return false;
    Layout wanted = is_grouped ? relation.groups_layout(step.bound) : step.layout;
    const Code* keys = gather_keys(step, wanted.keys.size(), batch);
    for (Set& set : search(relation, wanted, keys, batch.rows, workers_, worker_))
        *sets++ = set.bits(), batch.owned.push_back(std::move(set));
    work_ += rows;
    return true;
}

void Runner::look_up(size_t at, const Index* built, Batch& batch, Word* sets) {
    if (!built && search_without_index(at, batch, sets)) return;
    const Index& index = need(at, built);
    Row rows[kRows];
    index.keys().find(gather_keys(step(at), index.keys().width(), batch), batch.rows, rows);
    size_t count = batch.rows;
    for (size_t row = 0; row < count; ++row) sets[row] = index.set(rows[row]).bits();
    for (size_t row = 0; row < count; ++row) SetView(sets[row]).prefetch();
}

Set Runner::image(size_t at, Batch& batch, size_t row) {
    const Step& step = this->step(at);
    const Index& index = need(at, operands(at).index);
    size_t width = step.in.size(), through = step.bound[0];
    std::span<const Code> members = SetView(batch[step.in[through]][row]).list(batch.members);
    Set result;
    Row rows[kRows];
    for (size_t first = 0; first < members.size(); first += kRows, workers_.tick(worker_)) {
        size_t count = std::min(kRows, members.size() - first);
        const Code* keys = &members[first];
        if (width > 1) {
            keys_.clear();
            keys = keys_.extend(width * count);
            for (size_t column = 0; column < width; ++column)
                for (size_t i = 0; i < count; ++i)
                    keys_[i * width + column] =
                        column == through ? members[first + i] : batch[step.in[column]][row];
        }
        index.keys().find(keys, count, rows);
        for (size_t i = 0; i < count; ++i) index.set(rows[i]).prefetch();
        for (size_t i = 0; i < count; ++i) {
            work_ += step.cost + std::min(index.set(rows[i]).size(), kMostWorkOfSet);
            result.unite(index.set(rows[i]));
        }
        if (work_ > workers_.grain(kWorkPerReport)) report_work();
    }
    return result;
}

// Keeps the first `passed` rows listed in `passed_`.
void Runner::close_up(const Step& step, Batch& batch, size_t passed) {
    if (std::exchange(batch.rows, passed) == passed) return;
    for (uint32_t reg : step.keep) {
        Word* cells = batch[reg];
        for (size_t row = 0; row < passed; ++row) cells[row] = cells[passed_[row]];
    }
}

void Runner::pack(const Step& step, const Batch& batch) {
    if (step.type == Type::kSymbol)
        for (uint32_t reg : step.in) store_.values.prefetch_symbols({batch[reg], batch.rows});
    for (size_t row = 0; row < batch.rows; ++row) {
        for (uint32_t reg : step.in) {
            Word word = batch[reg][row];
            step.type == Type::kSymbol ? interning_.append(store_.values.symbol(word))
                                       : interning_.append(word);
        }
        interning_.end_value();
    }
    interning_.finish(step.type, store_.values, batch[step.out[0]], step.op == Op::kPack);
}

void Runner::unpack(const Step& step, Batch& batch) {
    store_.values.prefetch_records({batch[step.in[0]], batch.rows});
    filter(step, batch, [&](size_t row) {
        std::span<const Word> words = store_.values.record(batch[step.in[0]][row]);
        if (words[0] != batch[step.in[1]][row]) return false;
        for (size_t i = 0; i < step.out.size(); ++i) batch[step.out[i]][row] = words[i + 1];
        return true;
    });
}

void Runner::call_host(const Step& step, Batch& batch) {
    std::vector<Word> arguments;
    for (size_t row = 0; row < batch.rows; ++row)
        for (uint32_t reg : step.in) arguments.push_back(batch[reg][row]);
    size_t arity = step.in.size();
    HostResults& known = store_.host_results.try_emplace({step.text, arity}, arity).first->second;
    HostResults::Results results =
        known.find(arguments, batch.rows, [&](const HostResults::Rows& rows) {
            work_ += step.bound[0] * rows.size();
            return step.host(store_, rows);
        });
    filter(step, batch, [&](size_t row) {
        return batch[step.out[0]][row] = results.at(row).value_or(0), results[row].has_value();
    });
}

void Runner::apply(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    size_t rows = batch.rows;
    const Word* in[3] = {};
    for (size_t i = 0; i < std::min<size_t>(3, step.in.size()); ++i) in[i] = batch[step.in[i]];
    Word* out = step.out.empty() ? nullptr : batch[step.out[0]];
    auto set = [&](size_t i, size_t row) { return SetView(in[i][row]); };
    if (step.op == Op::kIntersect || step.op == Op::kSubtract || step.op == Op::kEmit)
        work_ += sampled_members(step.op == Op::kEmit ? batch[step.in.back()] : in[0], rows,
                                 kMostWorkOfSet);
    switch (step.op) {
        case Op::kLookupOrEmpty: return look_up(at, operands(at).index, batch, out);
        case Op::kLookup:
            look_up(at, operands(at).index, batch, out);
            return filter(step, batch, [&](size_t row) { return out[row] != 0; });
        case Op::kImage:
            return make_sets(step, batch, [&](size_t row) {
                // Neighbouring rows often share a set, as the members of a class do.
                auto repeats = [&](uint32_t reg) { return batch[reg][row] == batch[reg][row - 1]; };
                bool is_repeat = row && std::ranges::all_of(step.in, repeats);
                return is_repeat ? Set(SetView(out[row - 1])) : image(at, batch, row);
            });
        case Op::kIntersect:
            return make_sets(step, batch,
                             [&](size_t row) { return intersect(set(0, row), set(1, row)); });
        case Op::kSubtract:
            return make_sets(step, batch,
                             [&](size_t row) { return subtract(set(0, row), set(1, row)); });
        case Op::kMember:
            return filter(step, batch,
                          [&](size_t row) { return set(0, row).contains(in[1][row]); });
        case Op::kNonMember:
            return filter(step, batch,
                          [&](size_t row) { return !set(0, row).contains(in[1][row]); });
        case Op::kEmpty:
            return filter(step, batch, [&](size_t row) { return set(0, row).empty(); });
        case Op::kInRange:
            return filter(step, batch, [&](size_t row) {
                return range_in(step, step.in.size() - 1, batch, row)
                    .contains(batch[step.in.back()][row], workers_, worker_);
            });
        case Op::kMatch:
            store_.values.prefetch_symbols({in[0], rows});
            return filter(step, batch, [&](size_t row) {
                return accepts(step, store_.values.symbol(in[0][row]));
            });
        case Op::kCall:
            return close_up(
                step, batch,
                call(step.function, step.type, in, rows, out, passed_, store_.values, interning_));
        case Op::kHostCall: return call_host(step, batch);
        case Op::kPack:
        case Op::kFindPack: return pack(step, batch);
        case Op::kUnpack: return unpack(step, batch);
        case Op::kFoldBetween: return fold_between(step, batch);
        case Op::kDistinct: return distinct(at, batch);
        case Op::kConstant: std::fill_n(out, rows, operands(at).constant); return;
        case Op::kSingle:
            for (size_t row = 0; row < rows; ++row) out[row] = SetView::single(in[0][row]).bits();
            return;
        case Op::kDecode:
            for (size_t row = 0; row < rows; ++row) out[row] = store_.values.word(in[0][row]);
            return;
        case Op::kEncode:
        case Op::kFindCode:
            return interning_.encode_numbers({in[0], rows}, step.op == Op::kEncode, store_.values,
                                             out);
        case Op::kEmit:
            emitted_ += rows;
            return task_.query->head.staged(worker_).add(
                gather_keys(step, step.in.size() - 1, batch), batch[step.in.back()], rows);
        default: throw std::logic_error("an expanding step was applied in place");
    }
}

}  // namespace hornbeam
