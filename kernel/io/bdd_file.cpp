#include "io/bdd_file.h"

#include <charconv>

#include "io/text.h"
#include "tables/key_table.h"

namespace hornbeam::bdd {

Graph parse_graph(std::string_view text) {
    const char *at = text.data(), *end = at + text.size(), *last = at;
    auto require = [&](bool condition, const char* cause) {
        if (!condition)
            throw std::invalid_argument(std::to_string(last - text.data()) + " " + cause);
    };
    auto number = [&] {
        while (at < end && (*at == ' ' || *at == '\n' || *at == '\r' || *at == '\t')) ++at;
        require(at < end, "the file ends too early");
        uint32_t value = 0;
        auto [next, error] = std::from_chars(last = at, end, value);
        require(error == std::errc{}, "expected a number");
        return at = next, value;
    };
    Graph graph;
    size_t nodes = number(), variables = number();
    if (nodes == 0)
        return graph.root = number(), require(graph.root <= kTrue, "expected 0 or 1"), graph;

    require(variables <= text.size(), "the file is too short for so many variables");
    std::vector<Level> levels(variables);
    graph.order.assign(variables, kNoId);
    for (Variable variable = 0; variable < variables; ++variable) {
        levels[variable] = number();
        require(levels[variable] < variables && graph.order[levels[variable]] == kNoId,
                "this level is out of range, or taken");
        graph.order[levels[variable]] = variable;
    }
    KeyTable ids(1);  // a row for each node
    Code terminals[] = {kFalse, kTrue};
    ids.insert(terminals, 2, terminals);
    for (size_t i = 0; i < nodes; ++i) {
        Code id = number();
        Variable variable = number();
        require(variable < variables, "there is no such variable");
        auto child = [&] {
            Code name = number();
            Row row = ids.find(&name);
            require(row != kNoRow, "no earlier row defines this node");
            require(graph.nodes[row].level > levels[variable], "this node is not below its parent");
            return row;
        };
        Node node{levels[variable], child(), child()};
        require(node.low != kFalse || node.high != kFalse, "both branches are false");
        ids.insert(&id, 1, &graph.root);
        require(graph.root == graph.nodes.size(), "this row's node is defined twice");
        graph.nodes.push_back(node);
    }
    return graph;
}

std::vector<Buffer<char>> format_graph(const Graph& graph,
                                       const std::map<Variable, Variable>& numbers,
                                       size_t variables, Workers& workers) {
    auto put = [](Buffer<char>& text, Word value, char after) {
        char* room = text.extend(kNumberBytes);
        text.cut(write_number(Type::kUnsigned, value, room) - text.data());
        text.push_back(after);
    };
    std::vector<Buffer<char>> texts(1);
    if (graph.root <= kTrue) {
        texts[0].append(std::string_view(graph.root ? "0 0 1\n" : "0 0 0\n"));
        return texts;
    }
    // The graph's own variables take the top levels, in their order, and the unused ones follow.
    std::vector<Level> levels(variables, kNoId);
    std::vector<Variable> number_at(graph.order.size());
    Level next = 0;
    for (Level level = 0; level < graph.order.size(); ++level)
        if (numbers.contains(graph.order[level]))
            levels.at(number_at[level] = numbers.at(graph.order[level])) = next++;
    size_t rows = graph.nodes.size() - 2, piece = workers.grain(1 << 12);
    put(texts[0], rows, ' '), put(texts[0], variables, '\n');
    for (Level level : levels) put(texts[0], level == kNoId ? next++ : level, ' ');
    texts[0].push_back('\n');
    texts.resize(1 + (rows + piece - 1) / piece);
    workers.for_ranges(rows, piece, [&](unsigned, size_t begin, size_t end) {
        Buffer<char> text;
        for (Id id = 2 + begin; id < 2 + end; ++id) {
            const Node& node = graph.nodes[id];
            put(text, id, ' '), put(text, number_at[node.level], ' ');
            put(text, node.low, ' '), put(text, node.high, '\n');
        }
        texts[1 + begin / piece] = std::move(text);
    });
    return texts;
}

}  // namespace hornbeam::bdd
