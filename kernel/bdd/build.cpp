// BDDs made directly, bottom up, without going through the operators.
#include <memory_resource>
#include <numeric>

#include "bdd/manager.h"

namespace hornbeam::bdd {
namespace {

using Wide = __int128;

// Tuples with their bits rearranged by level, the top level in the highest bit of the first word.
class Keys {
public:
    Keys(const Tuples& tuples, const Fields& fields, const std::vector<Level>& level_of,
         Workers& workers) {
        for (const Variables& field : fields)
            for (Variable variable : field) levels_.push_back(level_of.at(variable));
        std::ranges::sort(levels_);
        if (std::ranges::adjacent_find(levels_) != levels_.end())
            throw std::invalid_argument("a variable is given twice");
        width_ = std::max<size_t>(1, (levels_.size() + 63) / 64);
        words_.resize(tuples.rows * width_);
        for (size_t column = 0; column < fields.size(); ++column) {
            size_t bits = fields[column].size();
            for (size_t row = 0; bits < 64 && row < tuples.rows; ++row)
                if (tuples.cells[row * tuples.width + column] >> bits)
                    throw std::invalid_argument("a value is too large for its column");
            for (size_t first = 0; first < bits; first += 8, workers.tick()) {
                // Where each value of this byte puts its bits.
                std::vector<Word> spread(256 * width_);
                for (size_t bit = first; bit < std::min(bits, first + 8); ++bit) {
                    size_t place =
                        std::ranges::lower_bound(levels_, level_of[fields[column][bit]]) -
                        levels_.begin();
                    for (size_t byte = 0; byte < 256; ++byte)
                        spread[byte * width_ + place / 64] |= (byte >> bit % 8 & 1)
                                                              << (63 - place % 64);
                }
                for (size_t row = 0; row < tuples.rows; ++row) {
                    size_t byte = tuples.cells[row * tuples.width + column] >> first & 255;
                    for (size_t word = 0; word < width_; ++word)
                        words_[row * width_ + word] |= spread[byte * width_ + word];
                }
            }
        }
    }

    // Keys of one word are sorted ahead, by digits, which leaves `partition` only a search.
    void sort(Workers& workers) {
        if (width_ > 1) return;
        if (words_.size() < 4096) return void(std::ranges::sort(words_));
        constexpr int kDigit = 11;
        Buffer<Word> sorted;
        sorted.extend(words_.size());
        for (int shift = 64 - levels_.size(); shift < 64; shift += kDigit, workers.tick()) {
            std::array<size_t, (1 << kDigit) + 1> starts{};
            auto digit = [&](Word key) { return key >> shift & ((1 << kDigit) - 1); };
            for (Word key : words_) ++starts[digit(key) + 1];
            std::partial_sum(starts.begin(), starts.end(), starts.begin());
            for (Word key : words_) sorted[starts[digit(key)]++] = key;
            std::swap(words_, sorted);
        }
    }

    // A radix sort, one bit at a time, that makes a node for each split.
    Id build(Solver& solver, size_t begin, size_t end, size_t depth = 0) {
        if (begin == end || depth == levels_.size()) return begin != end;
        if (solver.should_stop()) return kFalse;
        size_t middle = partition(begin, end, depth);
        Id low = build(solver, begin, middle, depth + 1);
        return solver.make(levels_[depth], low, build(solver, middle, end, depth + 1));
    }

private:
    size_t partition(size_t begin, size_t end, size_t depth) {
        Word* words = words_.data();
        size_t middle = begin, word = depth / 64, width = width_;
        int shift = 63 - depth % 64;
        if (width == 1)
            return std::partition_point(words + begin, words + end,
                                        [&](Word key) { return !(key >> shift & 1); }) -
                   words;
        // Swapping every row, wanted or not, avoids a branch that would be a coin toss.
        for (size_t row = begin; row < end; ++row) {
            bool is_low = !(words[row * width + word] >> shift & 1);
            for (size_t i = 0; i < width; ++i)
                std::swap(words[row * width + i], words[middle * width + i]);
            middle += is_low;
        }
        return middle;
    }

    std::vector<Level> levels_;
    size_t width_;
    Buffer<Word> words_;
};

// A constraint on a weighted sum of bits. A node stands for a level and what is left to reach.
class Linear {
public:
    Linear(const std::map<Level, Wide>& weights, bool is_equation)
        : is_equation_(is_equation), rows_(weights.size() + 1), nodes_(rows_.size(), &memory_) {
        size_t depth = weights.size();
        for (auto entry = weights.rbegin(); entry != weights.rend(); ++entry, --depth) {
            auto [level, weight] = *entry;
            const Row& below = rows_[depth];
            Wide unit = below.unit;
            for (Wide other = weight < 0 ? -weight : weight; other;)
                unit = std::exchange(other, unit % other);
            rows_[depth - 1] = {level, weight, below.least + std::min<Wide>(weight, 0),
                                below.most + std::max<Wide>(weight, 0), unit};
        }
    }

    Id build(Solver& solver, Wide left, size_t depth = 0) {
        Row& row = rows_[depth];
        if (left < row.least || (is_equation_ && left > row.most)) return kFalse;
        if (!is_equation_ ? left >= row.most : row.unit == 0) return kTrue;
        // The remaining bits move the sum in steps of `unit`.
        Wide spare = row.unit & (row.unit - 1) ? (left - row.least) % row.unit
                                               : (left - row.least) & (row.unit - 1);
        if ((spare && is_equation_) || solver.should_stop()) return kFalse;
        left -= spare;
        if (auto known = nodes_[depth].find(left); known != nodes_[depth].end())
            return known->second;
        Id low = build(solver, left, depth + 1);
        return nodes_[depth][left] =
                   solver.make(row.level, low, build(solver, left - row.weight, depth + 1));
    }

private:
    struct Row {
        Level level = kTerminalLevel;
        Wide weight = 0, least = 0, most = 0,
             unit = 0;  // the last three: of this bit and those below
    };
    bool is_equation_;
    std::vector<Row> rows_;
    std::pmr::monotonic_buffer_resource memory_{1 << 15};
    std::pmr::vector<std::pmr::map<Wide, Id>> nodes_;  // by row
};

}  // namespace

Handle Manager::from_tuples(const Tuples& tuples, const Fields& fields) {
    Lock lock(turn_);
    if (tuples.width != fields.size())
        throw std::invalid_argument("a field is needed for each column");
    Keys keys(tuples, fields, levels_, shared_.workers);
    keys.sort(shared_.workers);
    return run([&](Solver& solver) { return keys.build(solver, 0, tuples.rows); });
}

Handle Manager::from_graph(const Graph& graph, const Variables& variable_for) {
    Lock lock(turn_);
    std::vector<Id> ids(graph.nodes.size(), kTrue);
    ids[kFalse] = kFalse;
    return run([&](Solver& solver) {
        for (size_t id = 2; id < ids.size() && !solver.should_stop(); ++id) {
            Node node = graph.nodes[id];
            // A variable with no counterpart is taken to be false.
            Variable variable = variable_for.at(graph.order[node.level]);
            ids[id] = variable == kNoId
                          ? ids[node.low]
                          : solver.decide(levels_.at(variable), ids[node.low], ids[node.high]);
        }
        return ids[graph.root];
    });
}

Handle Manager::linear(const std::vector<LinearTerm>& terms, int64_t constant, bool is_equation) {
    Lock lock(turn_);
    std::map<Level, Wide> weights;
    for (const auto& [bits, factor] : terms) {
        if (bits.size() + std::bit_width(factor < 0 ? -Word(factor) : Word(factor)) > 112)
            throw std::invalid_argument("a factor is too large");
        for (size_t bit = 0; bit < bits.size(); ++bit)
            weights[levels_.at(bits[bit])] += factor * (Wide{1} << bit);
    }
    return run(
        [&](Solver& solver) { return Linear(weights, is_equation).build(solver, constant); });
}

}  // namespace hornbeam::bdd
