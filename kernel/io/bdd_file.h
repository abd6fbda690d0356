// BuDDy's text format: the numbers of nodes and variables, each variable's level, and then a row
// `id variable low high` for each node, children first. A constant is `0 0 value`.
#pragma once

#include <map>
#include <string>

#include "bdd/graph.h"

namespace hornbeam::bdd {

// Throws an invalid_argument whose message is the offset of the fault, a space, and its cause.
Graph parse_graph(std::string_view text);

// The file numbers the graph's variable v as `numbers[v]`, and has `variables` in all.
std::vector<Buffer<char>> format_graph(const Graph& graph,
                                       const std::map<Variable, Variable>& numbers,
                                       size_t variables, Workers& workers);

}  // namespace hornbeam::bdd
