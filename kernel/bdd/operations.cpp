#include "bdd/solver.h"

namespace hornbeam::bdd {
namespace {

// Calls a method of one, two or three nodes.
template <auto method>
[[gnu::always_inline]] inline Id invoke(Solver& solver, Id a, Id b, Id c) {
    if constexpr (std::is_invocable_v<decltype(method), Solver&, Id>)
        return (solver.*method)(a);
    else if constexpr (std::is_invocable_v<decltype(method), Solver&, Id, Id>)
        return (solver.*method)(a, b);
    else
        return (solver.*method)(a, b, c);
}

// The result where it follows from the operands alone, or kNoId.
template <Operator op>
Id shortcut(Id a, Id b) {
    if (op == kAnd)
        return a == b || b == kTrue || a == kFalse ? a : a == kTrue || b == kFalse ? b : kNoId;
    if (op == kOr)
        return a == b || b == kFalse || a == kTrue ? a : a == kFalse || b == kTrue ? b : kNoId;
    if (op == kDiff) return a == b || a == kFalse || b == kTrue ? kFalse : b == kFalse ? a : kNoId;
    return a == b ? kFalse : a == kFalse ? b : b == kFalse ? a : kNoId;
}

}  // namespace

// Solves both branches. If the low one gives `decisive`, the high one may be skipped.
template <auto method>
[[gnu::always_inline]] inline std::pair<Id, Id> Solver::both(std::array<Id, 3> low,
                                                             std::array<Id, 3> high, Id decisive) {
    auto run = [](Solver& solver, const Task& task) {
        return invoke<method>(solver, task.a, task.b, task.c);
    };
    Task task{run, high[0], high[1], high[2], kNoId};
    // Sparse relations are mostly chains, where one branch is empty and not worth a task.
    bool forks = low[0] != kFalse && high[0] != kFalse;
    if (forks) {
        __builtin_prefetch(&nodes_[high[0]]);
        __builtin_prefetch(&nodes_[high[1]]);
        tasks_.push_back(&task);
    }
    Id first = invoke<method>(*this, low[0], low[1], low[2]), second = kNoId;
    if (forks) {
        tasks_.pop_back();
        if (tasks_.size() < given_away_) second = await(task);
    }
    if (second == kNoId)
        second = first == decisive ? first : invoke<method>(*this, high[0], high[1], high[2]);
    return {first, second};
}

template <class Compute>
[[gnu::always_inline]] inline Id Solver::cached(Question question, Compute compute) {
    // The nodes are asked for before the cache, so that the two misses overlap.
    __builtin_prefetch(&nodes_[question.a]);
    __builtin_prefetch(&nodes_[question.b]);
    Cache::Entry* entry = shared_.cache.entry_for(question);
    if (Id known = Cache::find(entry, question); known != kNoId) return known;
    if (should_stop()) return kFalse;
    Id result = compute();
    if (!is_stopped()) Cache::store(entry, question, result);
    return result;
}

template <Operator op>
Id Solver::apply(Id a, Id b) {
    if (Id result = shortcut<op>(a, b); result != kNoId) return result;
    if (op != kDiff && a > b) std::swap(a, b);
    return cached({a, b, op}, [&] {
        Node x = nodes_[a], y = nodes_[b];
        Level level = std::min(x.level, y.level);
        auto [a0, a1] = branches(a, level);
        auto [b0, b1] = branches(b, level);
        auto [low, high] = both<&Solver::apply<op>>({a0, b0}, {a1, b1});
        // Often nothing changed, and then the unique table need not be asked.
        Node result{level, low, high};
        return result == x ? a : result == y ? b : make(level, low, high);
    });
}

template Id Solver::apply<kAnd>(Id, Id);
template Id Solver::apply<kOr>(Id, Id);
template Id Solver::apply<kDiff>(Id, Id);
template Id Solver::apply<kXor>(Id, Id);

Id Solver::if_then_else(Id condition, Id a, Id b) {
    if (condition <= kTrue || a == b) return condition == kTrue ? a : b;
    if (b == kFalse) return apply<kAnd>(condition, a);
    if (a == kTrue) return apply<kOr>(condition, b);
    if (a == kFalse) return apply<kDiff>(b, condition);
    return cached({a, b, kThirdNode | condition}, [&] {
        Level level = std::min({nodes_[condition].level, nodes_[a].level, nodes_[b].level});
        auto [c0, c1] = branches(condition, level);
        auto [a0, a1] = branches(a, level);
        auto [b0, b1] = branches(b, level);
        auto [low, high] = both<&Solver::if_then_else>({c0, a0, b0}, {c1, a1, b1});
        return make(level, low, high);
    });
}

// Coudert and Madre's restrict.
Id Solver::simplify(Id f, Id assumption) {
    if (assumption <= kTrue || f <= kTrue) return f;
    if (f == assumption) return kTrue;
    return cached({f, assumption, kSimplifyCode}, [&] {
        Node node = nodes_[f], given = nodes_[assumption];
        if (given.level < node.level) return simplify(f, apply<kOr>(given.low, given.high));
        auto [when0, when1] = branches(assumption, node.level);
        if (when0 == kFalse) return simplify(node.high, when1);
        if (when1 == kFalse) return simplify(node.low, when0);
        auto [low, high] = both<&Solver::simplify>({node.low, when0}, {node.high, when1});
        return make(node.level, low, high);
    });
}

Id Solver::relprod(Id a, Id b) {
    if (a < b) std::swap(a, b);
    if (b == kFalse || a == kTrue) return b;
    if (a == b) b = kTrue;
    const LevelMap& map = *shared_.map;
    Level level = std::min(nodes_[a].level, nodes_[b].level);
    if (level >= map.to.size()) return apply<kAnd>(a, b);
    return cached({a, b, map.code}, [&] {
        auto [a0, a1] = branches(a, level);
        auto [b0, b1] = branches(b, level);
        auto [low, high] = both<&Solver::relprod>({b0 ? a0 : kFalse, b0}, {b1 ? a1 : kFalse, b1},
                                                  map.to[level] ? kTrue : kNoId);
        return map.to[level] ? apply<kOr>(low, high) : make(level, low, high);
    });
}

Id Solver::decide(Level level, Id low, Id high) {
    if (level < nodes_[low].level && level < nodes_[high].level) return make(level, low, high);
    return if_then_else(make(level, kFalse, kTrue), high, low);
}

Id Solver::rename(Id f) {
    const LevelMap& map = *shared_.map;
    if (f <= kTrue || nodes_[f].level >= map.to.size()) return f;
    return cached({f, kFalse, map.code}, [&] {
        Node node = nodes_[f];
        auto [low, high] = both<&Solver::rename>({node.low}, {node.high});
        return decide(map.to[node.level], low, high);
    });
}

Id Solver::compose(Id f) {
    const LevelMap& map = *shared_.map;
    if (nodes_[f].level >= map.to.size()) return f;
    return cached({f, kFalse, map.code}, [&] {
        Node node = nodes_[f];
        Id function = map.to[node.level];
        if (function <= kTrue) return compose(function ? node.high : node.low);
        auto [low, high] = both<&Solver::compose>({node.low}, {node.high});
        return function == kNoId ? decide(node.level, low, high)
                                 : if_then_else(function, high, low);
    });
}

}  // namespace hornbeam::bdd
