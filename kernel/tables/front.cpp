#include "tables/front.h"

#include "support/bulk.h"

namespace hornbeam {

Front::Front(Relation& kept_tuples, Relation& dead_tuples, Columns key, std::vector<Test> tests,
             const Values& values, unsigned workers)
    : kept(kept_tuples),
      dead(dead_tuples),
      key_(std::move(key)),
      tests_(std::move(tests)),
      values_(values),
      keys_(key_.size()),
      shares_(workers) {
    kept.open_staging(workers), dead.open_staging(workers);
}

void Front::offer(const Index& tuples, Workers& workers) {
    Buffer<Code> keys, values;
    size_t count = 0;
    for (Row row = 0; row < tuples.rows(); ++row, workers.tick())
        tuples.set(row).for_each([&](Code member) {
            auto cell = [&](uint32_t column) {
                return column == kept.layout.value
                           ? member
                           : tuples.keys().key(row)[kept.key_position(column)];
            };
            for (uint32_t column : key_) keys.push_back(cell(column));
            for (Test test : tests_) values.push_back(cell(test.column));
            ++count;
        });
    Buffer<Row> rows;
    keys_.insert(keys.data(), count, rows.extend(count), workers);
    groups_.resize(keys_.rows());
    size_t parts = count < workers.grain(Index::kBatch) ? 1 : shares_.size();
    workers.for_each_part(parts, [&](unsigned worker, size_t part) {
        for (size_t i = 0; i < count; ++i, workers.tick(worker)) {
            if (i + 16 < count) fetch_ahead(&groups_[rows[i + 16]]);
            if (rows[i] / 64 % parts == part) admit(rows[i], &values[i * tests_.size()], worker);
        }
        flush(dead, worker);
    });
}

bool Front::beats(const Code* one, const Code* other) const {
    for (size_t i = 0; i < tests_.size(); ++i) {
        auto [column, prefers_less, is_strict] = tests_[i];
        Word low = values_.word(one[i]), high = values_.word(other[i]);
        if (!prefers_less) std::swap(low, high);
        Type type = kept.types[column];
        if (type == Type::kFloat &&
            std::isunordered(std::bit_cast<double>(low), std::bit_cast<double>(high)))
            return false;
        if (low == high ? is_strict : rank_of(low, type) > rank_of(high, type)) return false;
    }
    return true;
}

// No entry beats another, so an offer that beats one is itself beaten by none.
void Front::admit(Row row, const Code* values, unsigned worker) {
    auto& [entries, settled, is_changed] = groups_[row];
    size_t width = tests_.size(), end = 0, old = settled;
    for (size_t at = 0; at < entries.size(); at += width) {
        Code* rival = &entries[at];
        if (beats(rival, values) || std::equal(values, values + width, rival)) return;
        if (!beats(values, rival)) {
            for (size_t i = 0; i < width; ++i) entries[end++] = rival[i];
        } else if (at < old) {
            stage(row, rival, dead, worker), settled -= width;
        }
    }
    entries.cut(end);
    entries.append({values, width});
    if (!std::exchange(is_changed, true)) shares_[worker].changed.push_back(row);
}

void Front::stage(Row row, const Code* values, Relation& relation, unsigned worker) {
    auto& [changed, keys, sets] = shares_[worker];
    size_t first = keys.size();
    keys.resize(first + relation.layout.keys.size());
    auto put = [&](uint32_t column, Code code) {
        column == relation.layout.value ? sets.push_back(SetView::single(code).bits())
                                        : void(keys[first + relation.key_position(column)] = code);
    };
    for (size_t i = 0; i < key_.size(); ++i) put(key_[i], keys_.key(row)[i]);
    for (size_t i = 0; i < tests_.size(); ++i) put(tests_[i].column, values[i]);
    if (sets.size() == Index::kBatch) flush(relation, worker);
}

void Front::flush(Relation& relation, unsigned worker) {
    auto& [changed, keys, sets] = shares_[worker];
    if (!sets.empty()) relation.staged(worker).add(keys.data(), sets.data(), sets.size());
    keys.clear(), sets.clear();
}

void Front::settle(Workers& workers) {
    auto settle_share = [&](unsigned worker, size_t share) {
        for (Row row : shares_[share].changed) {
            auto& [entries, settled, is_changed] = groups_[row];
            for (is_changed = false; settled < entries.size(); settled += tests_.size())
                stage(row, &entries[settled], kept, worker);
            workers.tick(worker);
        }
        flush(kept, worker);
        shares_[share].changed.clear();
    };
    if (shares_[0].changed.size() >= workers.grain(Index::kBatch))
        return workers.for_each_part(shares_.size(), settle_share);
    for (size_t share = 0; share < shares_.size(); ++share) settle_share(0, share);
}

}  // namespace hornbeam
