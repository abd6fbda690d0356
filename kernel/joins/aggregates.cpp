// The steps that run others for each of their rows, and those that remember what they have seen.
#include <numeric>

#include "joins/runner.h"

namespace hornbeam {
namespace {

// Both are amounts of work. A step remembers its rows once each costs it this much on average.
constexpr size_t kWorthRemembering = 200;
constexpr size_t kWorkPerEntry = 1000;  // that an aggregate has done for each result that it keeps
constexpr size_t kFreeEntries = 1 << 14;

}  // namespace

Memory& Runner::memory_at(size_t at, size_t registers, size_t version) {
    std::unique_ptr<Memory>& memory = plan_->memories[worker_][at];
    if (!memory) memory = std::make_unique<Memory>(registers);
    if (std::exchange(memory->version, version) != version) memory->forget();
    return *memory;
}

void Runner::remember_keys(Memory& memory, const Columns& registers, const Batch& batch,
                           Row* rows) {
    size_t width = memory.keys.width();
    keys_.clear();
    Code* keys = keys_.extend(width * batch.rows);
    for (size_t column = 0; column < width; ++column)
        for (size_t row = 0; row < batch.rows; ++row)
            keys[row * width + column] = batch[registers[column / 2]][row] >> 32 * (column % 2);
    memory.keys.insert(keys, batch.rows, rows);
}

void Runner::aggregate(size_t at, Batch& batch) {
    const Step &step = this->step(at), &fold = this->step(step.word);
    size_t version = 0, work = total_work();
    for (size_t inner = at; inner < step.word; ++inner)
        if (operands(inner).relation) version += operands(inner).relation->size();
    Memory& memory = memory_at(at, step.bound.size(), version);
    // The inputs of a search for a witness may be sets, whose addresses say nothing.
    bool is_table = !fold.bound.empty(), may_remember = fold.function != Function::kExists;
    bool remembers = is_table || (may_remember && memory.work > kWorthRemembering * memory.rows);

    Row entries[kRows];
    uint32_t chosen[kRows];
    size_t count = 0;
    if (remembers) {
        size_t kept = memory.keys.rows(), most = kFreeEntries + memory.work / kWorkPerEntry;
        bool was_stopped = kept != memory.results.size();
        if (was_stopped || (kept > most && !is_table)) memory.forget();
        remember_keys(memory, step.bound, batch, entries);
        for (size_t row = 0; row < batch.rows; ++row)
            if (entries[row] == memory.results.size() + count) chosen[count++] = row;
    } else {
        std::iota(chosen, chosen + (count = batch.rows), 0);
    }
    std::optional<Word> results[kRows];
    if (count) fold_rows(at, batch, {chosen, count}, memory, results);
    memory.rows += count, memory.work += total_work() - work;
    if (remembers) memory.results.insert(memory.results.end(), results, results + count);
    Word* out = batch[step.out[0]];
    filter(step, batch, [&](size_t row) {
        std::optional<Word> result = remembers ? memory.results[entries[row]] : results[row];
        return out[row] = result.value_or(0), result.has_value();
    });
}

void Runner::fold_rows(size_t at, const Batch& batch, std::span<const uint32_t> chosen,
                       Memory& memory, std::optional<Word>* results) {
    const Step &step = this->step(at), &fold = this->step(step.word);
    Batch& inner = batch_at(batch.depth + 1);
    inner.rows = chosen.size();
    for (uint32_t reg = 0; reg < step.bound.size(); ++reg)
        for (size_t i = 0; i < chosen.size(); ++i)
            inner[reg][i] = batch[step.bound[reg]][chosen[i]];
    std::iota(inner[step.out[1]], inner[step.out[1]] + chosen.size(), 0);
    Scope scope{++scopes_opened_, std::vector<Fold>(chosen.size()), {}};
    Scope* outer = std::exchange(scope_, &scope);
    run_from(at + 1, inner);
    scope_ = outer;

    std::ranges::sort(scope.terms, {},
                      [](HeldTerm& term) { return std::pair(term.row, term.rank); });
    auto end = scope.terms.begin();
    for (uint32_t row = 0; row < chosen.size(); ++row) {
        auto begin = end;
        while (end != scope.terms.end() && end->row == row) ++end;
        if (!fold.bound.empty())
            results[row] = reinterpret_cast<Word>(
                &memory.tables.emplace_back(fold, std::span(begin, end), store_.values));
        else
            results[row] =
                begin == end ? scope.folds[row].result(fold) : sum_of_floats(fold, {begin, end});
    }
}

void Runner::fold(const Step& step, const Batch& batch) {
    bool has_position = !step.bound.empty();
    bool adds_floats = step.type == Type::kFloat && !Fold::picks(step);
    for (size_t row = 0; row < batch.rows; ++row) {
        uint32_t owner = batch[step.in[0]][row];
        Word value = batch[step.in[1]][row], times = 1;
        for (size_t i = 2 + has_position; i < step.in.size(); ++i)
            times *= SetView(batch[step.in[i]][row]).size();
        if (has_position) {
            scope_->terms.push_back(
                {owner, rank_of(batch[step.in[2]][row], Type(step.bound[0])), {}});
            scope_->terms.back().fold.add(step, value, times, store_.values);
        } else if (adds_floats) {
            scope_->terms.push_back({owner, float_rank(value), {value, times}});
        } else {
            scope_->folds[owner].add(step, value, times, store_.values);
        }
    }
}

void Runner::fold_between(const Step& step, Batch& batch) {
    filter(step, batch, [&](size_t row) {
        auto& table = *reinterpret_cast<const FoldTable*>(batch[step.in[0]][row]);
        Fold fold =
            table.within(step, stretches(step, table.position_type, batch, row), store_.values);
        std::optional<Word> result = fold.result(step);
        return batch[step.out[0]][row] = result.value_or(0), result.has_value();
    });
}

void Runner::distinct(size_t at, Batch& batch) {
    const Step& step = this->step(at);
    const Word* sets = batch[step.in.back()];
    size_t later_work = 0;
    for (size_t later = at + 1; later < plan_->steps.size(); ++later)
        later_work += counts_[later].work;
    // Up to the split, all the workers must meet the same rows.
    bool is_shared = task_.split != Task::kNoSplit && at < task_.split;
    if (is_shared || later_work <= kWorthRemembering * counts_[at].rows_out) {
        std::copy_n(sets, batch.rows, batch[step.out[0]]);
        return;
    }
    Memory& memory = memory_at(at, step.in.size() - 1, scope_->number);
    if (memory.keys.rows() > kFreeEntries + 4 * memory.hits) memory.forget();
    Row entries[kRows];
    remember_keys(memory, step.in, batch, entries);
    memory.seen.resize(memory.keys.rows());
    make_sets(step, batch, [&](size_t row) {
        Set fresh = subtract(SetView(sets[row]), memory.seen[entries[row]]);
        memory.seen[entries[row]].unite(fresh);
        memory.hits += fresh.empty();
        return fresh;
    });
}

}  // namespace hornbeam
