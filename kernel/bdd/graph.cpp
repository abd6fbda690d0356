#include "bdd/graph.h"

#include <random>

namespace hornbeam::bdd {
namespace {

std::vector<Level> levels_of(const Graph& graph) {
    std::vector<Level> levels(graph.order.size());
    for (Level level = 0; level < levels.size(); ++level) levels.at(graph.order[level]) = level;
    return levels;
}

// How many of the chosen levels lie above each level, and last how many there are.
std::vector<size_t> ranks(const Graph& graph, const Variables& chosen) {
    std::vector<size_t> rank(graph.order.size() + 1);
    std::vector<Level> levels = levels_of(graph);
    for (Variable variable : chosen) rank[levels.at(variable) + 1] = 1;
    for (size_t id = 2; id < graph.nodes.size(); ++id)
        if (!rank[graph.nodes[id].level + 1])
            throw std::invalid_argument("the function depends on other variables too");
    for (size_t level = 1; level < rank.size(); ++level) rank[level] += rank[level - 1];
    return rank;
}

void add_shifted(Word* sum, const Word* term, size_t shift, size_t words) {
    unsigned __int128 carry = 0;
    for (size_t i = shift / 64; i < words; ++i, carry >>= 64) {
        carry += (static_cast<unsigned __int128>(term[i - shift / 64]) << shift % 64) + sum[i];
        sum[i] = Word(carry);
    }
}

}  // namespace

Variables Graph::support() const {
    std::vector<bool> used(order.size());
    for (size_t id = 2; id < nodes.size(); ++id) used[nodes[id].level] = true;
    Variables variables;
    for (Level level = 0; level < order.size(); ++level)
        if (used[level]) variables.push_back(order[level]);
    return variables;
}

std::vector<Word> Graph::count(const Variables& over, Workers& workers) const {
    std::vector<size_t> rank = ranks(*this, over);
    auto rank_of = [&](Id id) { return id <= kTrue ? rank.back() : rank[nodes[id].level]; };
    size_t words = rank.back() / 64 + 1;
    Buffer<Word> counts(nodes.size() * words);  // over the variables from the node's own down
    counts[kTrue * words] = 1;
    for (Id id = 2; id < nodes.size(); ++id, workers.tick())
        for (Id child : {nodes[id].low, nodes[id].high})
            add_shifted(&counts[id * words], &counts[child * words],
                        rank_of(child) - rank_of(id) - 1, words);
    std::vector<Word> total(words);
    add_shifted(total.data(), &counts[root * words], rank_of(root), words);
    return total;
}

GraphReader::GraphReader(const Graph& graph, const Fields& fields)
    : graph_(graph), tuple_(fields.size()) {
    std::vector<Level> levels = levels_of(graph);
    Variables all;
    for (size_t column = 0; column < fields.size(); ++column) {
        if (fields[column].size() > 64)
            throw std::invalid_argument("a column has more than 64 bits");
        for (size_t bit = 0; bit < fields[column].size(); ++bit) {
            bits_.push_back({levels.at(fields[column][bit]), column, Word{1} << bit});
            all.push_back(fields[column][bit]);
        }
    }
    if (ranks(graph, all).back() != all.size())
        throw std::invalid_argument("a variable is given twice");
    std::ranges::sort(bits_, {}, &Bit::level);
}

bool GraphReader::contains(const std::vector<Word>& tuple) const {
    Id id = graph_.root;
    for (size_t depth = 0; depth < bits_.size(); ++depth)
        id = child(id, depth, tuple.at(bits_[depth].column) & bits_[depth].mask);
    return id == kTrue;
}

Tuples GraphReader::next(size_t most_rows) {
    Tuples tuples{tuple_.size(), 0, {}};
    for (; tuples.rows < most_rows; ++tuples.rows) {
        Id id = graph_.root;
        size_t depth = 0;
        if (std::exchange(started_, true)) {
            if (untried_.empty()) break;
            std::tie(id, depth) = untried_.back();
            untried_.pop_back();
            tuple_[bits_[depth].column] |= bits_[depth].mask;
            ++depth;
        }
        if (id == kFalse) break;
        for (; depth < bits_.size(); ++depth) {
            Id low = child(id, depth, false), high = child(id, depth, true);
            if (low != kFalse && high != kFalse) untried_.emplace_back(high, depth);
            Word& cell = tuple_[bits_[depth].column];
            cell = low != kFalse ? cell & ~bits_[depth].mask : cell | bits_[depth].mask;
            id = low != kFalse ? low : high;
        }
        tuples.cells.append(tuple_);
    }
    return tuples;
}

Tuples GraphReader::sample(size_t rows, Word seed) const {
    std::vector<long double> share(graph_.nodes.size());  // of all assignments; cannot underflow
    share[kTrue] = 1;
    for (size_t id = 2; id < share.size(); ++id)
        share[id] = (share[graph_.nodes[id].low] + share[graph_.nodes[id].high]) / 2;
    std::mt19937_64 random(seed);
    Tuples tuples{tuple_.size(), graph_.root == kFalse ? 0 : rows, {}};
    tuples.cells.resize(tuples.rows * tuples.width);
    for (size_t row = 0; row < tuples.rows; ++row) {
        for (Id id = graph_.root, depth = 0; depth < bits_.size(); ++depth) {
            Id low = child(id, depth, false), high = child(id, depth, true);
            bool goes_high = (random() >> 11) * 0x1p-53L < share[high] / (share[low] + share[high]);
            tuples.cells[row * tuples.width + bits_[depth].column] |=
                goes_high ? bits_[depth].mask : 0;
            id = goes_high ? high : low;
        }
    }
    return tuples;
}

}  // namespace hornbeam::bdd
