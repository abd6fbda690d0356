// One BDD by itself, outside any manager: the form in which it is counted, listed and saved.
#pragma once

#include <optional>

#include "bdd/node_table.h"

namespace hornbeam::bdd {

using Variable = uint32_t;
using Variables = std::vector<Variable>;
using Fields = std::vector<Variables>;  // each column's bits, least significant first

struct Tuples {
    size_t width = 0, rows = 0;
    Buffer<Word> cells;  // row after row
};

struct Graph {
    // The terminals, then each node after its children.
    std::vector<Node> nodes{{kTerminalLevel, kFalse, kFalse}, {kTerminalLevel, kTrue, kTrue}};
    Id root = kFalse;
    Variables order;  // by level

    Variables support() const;
    // The number of assignments to `over` that satisfy it, least significant word first.
    std::vector<Word> count(const Variables& over, Workers& workers) const;
};

// Reads a graph as tuples. The fields must cover its support.
class GraphReader {
public:
    GraphReader(const Graph& graph, const Fields& fields);

    bool contains(const std::vector<Word>& tuple) const;  // higher bits are not looked at
    Tuples next(size_t most_rows);                        // no rows at the end
    Tuples sample(size_t rows, Word seed) const;          // each drawn evenly from all the tuples

private:
    struct Bit {
        Level level;
        size_t column;
        Word mask;
    };
    Id child(Id id, size_t depth, bool high) const {
        const Node& node = graph_.nodes[id];
        return node.level != bits_[depth].level ? id : high ? node.high : node.low;
    }

    const Graph& graph_;
    std::vector<Bit> bits_;  // by level
    std::vector<Word> tuple_;
    std::vector<std::pair<Id, size_t>> untried_;  // high branches, and the depths that they leave
    bool started_ = false;
};

}  // namespace hornbeam::bdd
