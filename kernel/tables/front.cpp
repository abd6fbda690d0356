#include "tables/front.h"

namespace hornbeam {

Front::Front(Relation& kept_tuples, Relation& dead_tuples, Columns key, std::vector<Test> tests,
             const Values& values)
    : kept(kept_tuples),
      dead(dead_tuples),
      key_(std::move(key)),
      tests_(std::move(tests)),
      values_(values),
      groups_(key_.size()) {
    kept.open_staging(1), dead.open_staging(1);
}

void Front::offer(const Index& tuples, Workers& workers) {
    std::vector<Code> keys, values;
    size_t count = 0;
    auto flush = [&] {
        Row groups[Index::kBatch];
        groups_.insert(keys.data(), count, groups);
        while (first_.size() < groups_.rows()) first_.push_back(kNoRow);
        for (size_t i = 0; i < count; ++i)
            if (first_[groups[i]] != kNoRow) fetch_ahead(entry(first_[groups[i]]));
        for (size_t i = 0; i < count; ++i, workers.tick())
            admit(groups[i], &values[i * tests_.size()]);
        keys.clear(), values.clear(), count = 0;
    };
    for (Row row = 0; row < tuples.rows(); ++row)
        tuples.set(row).for_each([&](Code member) {
            auto cell = [&](uint32_t column) {
                return column == kept.layout.value
                           ? member
                           : tuples.keys().key(row)[kept.key_position(column)];
            };
            for (uint32_t column : key_) keys.push_back(cell(column));
            for (Test test : tests_) values.push_back(cell(test.column));
            if (++count == Index::kBatch) flush();
        });
    flush();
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
void Front::admit(Row group, const Code* values) {
    for (Row* link = &first_[group]; *link != kNoRow;) {
        Code* rival = entry(*link);
        if (beats(rival + 2, values) || std::equal(values, values + tests_.size(), rival + 2))
            return;
        if (!beats(values, rival + 2)) {
            link = rival;
            continue;
        }
        if (*link < settled_) stage(*link, group, dead);
        *link = rival[0], rival[1] = kNoRow;
    }
    if (count_ == kNoRow) throw std::length_error("more than 4 billion tuples in a subsumption");
    entries_.push_back(std::exchange(first_[group], count_++)), entries_.push_back(group);
    entries_.append({values, tests_.size()});
}

void Front::stage(Row number, Row group, Relation& relation) {
    tuple_.resize(relation.types.size());
    for (size_t i = 0; i < key_.size(); ++i) tuple_[key_[i]] = groups_.key(group)[i];
    for (size_t i = 0; i < tests_.size(); ++i) tuple_[tests_[i].column] = entry(number)[2 + i];
    Word set = SetView::single(tuple_[relation.layout.value]).bits();
    tuple_.erase(tuple_.begin() + relation.layout.value);
    relation.staged(0).add(tuple_.data(), &set, 1);
}

void Front::settle() {
    for (; settled_ < count_; ++settled_)
        if (Row group = entry(settled_)[1]; group != kNoRow) stage(settled_, group, kept);
}

}  // namespace hornbeam
