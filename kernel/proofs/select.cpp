#include "proofs/select.h"

#include <ranges>

namespace hornbeam {
namespace {

class Selector {
public:
    Selector(Relation& relation, const Selection& wanted, Workers& workers)
        : relation_(relation), wanted_(wanted), workers_(workers), tuple_(wanted.pattern) {}

    std::vector<Match> matches() && {
        bool is_open = size_t(std::ranges::count(tuple_, kNoCode)) == tuple_.size();
        wanted_.timeline&& is_open ? scan_latest() : scan_index();
        std::ranges::sort(found_, {}, [](const Match& m) { return std::tie(m.time, m.tuple); });
        return std::move(found_);
    }

private:
    bool is_full() const { return found_.size() >= wanted_.most; }

    // A derivation has a premise from the round before it, so that is the place to start.
    void scan_latest() {
        for (const auto& arrival : std::views::reverse(wanted_.timeline->before(wanted_.before))) {
            if (is_full()) return;
            visit(relation_.layout, relation_.primary(), arrival.gain.row, arrival.gain.values);
        }
    }

    void scan_index() {
        const Layout& layout = wanted_.layout;
        const Index& index = relation_.index(layout, workers_);
        Columns positions;
        std::vector<Code> key;
        for (uint32_t i = 0; i < layout.keys.size(); ++i)
            if (Code code = wanted_.pattern[layout.keys[i]]; code != kNoCode)
                positions.push_back(i), key.push_back(code);
        auto visit_row = [&](Row row) {
            if (row != kNoRow && !is_full()) visit(layout, index, row, index.set(row));
        };
        if (positions.size() == layout.keys.size()) {
            visit_row(index.keys().find(key.data()));
        } else if (positions.empty()) {
            for (Row row = 0; row < index.rows() && !is_full(); ++row) visit_row(row);
        } else {
            const Index& groups = relation_.row_groups(layout, positions, workers_);
            groups.set(groups.keys().find(key.data())).for_each(visit_row);
        }
    }

    void visit(const Layout& layout, const Index& index, Row row, SetView members) {
        Code member = wanted_.pattern[layout.value];
        if (member != kNoCode && !members.contains(member)) return;
        for (size_t i = 0; i < layout.keys.size(); ++i)
            tuple_[layout.keys[i]] = index.keys().key(row)[i];
        if (member != kNoCode) return offer();
        members.for_each([&](Code code) {
            tuple_[layout.value] = code;
            if (!is_full()) offer();
        });
    }

    void offer() {
        if (!wanted_.timeline) return found_.push_back({0, tuple_});
        key_.clear();
        for (uint32_t column : relation_.layout.keys) key_.push_back(tuple_[column]);
        Row row = relation_.primary().keys().find(key_.data());
        Time time = wanted_.timeline->time_of(row, tuple_[relation_.layout.value]);
        if (time < wanted_.before) found_.push_back({time, tuple_});
    }

    Relation& relation_;
    const Selection& wanted_;
    Workers& workers_;
    std::vector<Code> tuple_, key_;
    std::vector<Match> found_;
};

}  // namespace

std::vector<Match> select(Relation& relation, const Selection& wanted, Workers& workers) {
    return Selector(relation, wanted, workers).matches();
}

}  // namespace hornbeam
