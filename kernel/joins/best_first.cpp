#include "joins/best_first.h"

namespace hornbeam {
namespace {

constexpr size_t kVisitsPerRepeat = 16;  // with fewer, a turn has taken too many

}  // namespace

void BestFirst::add(uint32_t member, const Relation& relation, Delta& gains,
                    std::span<const Rank> ranks) {
    if (member >= members_.size()) members_.resize(member + 1);
    members_[member].relation = &relation;
    members_[member].was_visited.resize(relation.primary().rows());
    bool is_disordered = false;
    for (size_t i = 0; i < gains.size(); ++i) {
        Code value = gains[i].values.only();
        Word component = ranks.empty() ? 0 : ranks[i].component;
        Word priority = goes_by_value_ ? relation.merit(value) : component << 32 | turns_;
        is_disordered |= priority < best_taken_;
        waiting_.push({priority, member, gains[i].row, value});
    }
    gains.clear();
    if (!goes_by_value_ || !is_disordered) return;
    goes_by_value_ = false;
    std::priority_queue<Improvement> at_once;
    for (; !waiting_.empty(); waiting_.pop()) {
        Improvement each = waiting_.top();
        each.priority = 0;
        at_once.push(each);
    }
    waiting_ = std::move(at_once);
}

void BestFirst::take(const std::function<void(uint32_t, Gain)>& visit) {
    best_taken_ = waiting_.top().priority, ++turns_;
    size_t taken = 0, repeats = 0;
    for (; !waiting_.empty(); waiting_.pop()) {
        auto [priority, member, row, value] = waiting_.top();
        if (priority != best_taken_ && (taken >= width_ || !goes_by_value_)) break;
        auto& [relation, was_visited] = members_[member];
        if (relation->primary().set(row).only() != value) continue;  // it has improved again
        ++taken, repeats += was_visited[row];
        was_visited[row] = true;
        visit(member, {row, Set(SetView::single(value))});
    }
    width_ = repeats * kVisitsPerRepeat > taken ? (width_ + 1) / 2
                                                : std::max(width_, taken + taken / 4 + 1);
}

}  // namespace hornbeam
