#include "joins/key_order.h"

#include "tables/projection.h"

namespace hornbeam {
namespace {

struct Graph {
    std::vector<size_t> starts;
    std::vector<Row> targets;

    Graph() = default;
    // `ends` lists each edge's two nodes. A `source` of 1 reverses the edges.
    Graph(size_t nodes, const Buffer<Row>& ends, size_t source)
        : starts(nodes + 1), targets(ends.size() / 2) {
        for (size_t i = source; i < ends.size(); i += 2) ++starts[ends[i]];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (size_t i = source; i < ends.size(); i += 2) targets[--starts[ends[i]]] = ends[i ^ 1];
    }
    std::span<const Row> operator[](Row node) const {
        return {targets.data() + starts[node], targets.data() + starts[node + 1]};
    }
};

// Starts from the nodes that have no predecessor, so that each loop is entered at its header.
std::vector<Row> reverse_postorder(const Graph& successors, const Graph& predecessors, size_t nodes,
                                   Workers& workers) {
    std::vector<Row> order;
    std::vector<bool> seen(nodes);
    std::vector<std::pair<Row, size_t>> path;
    for (bool entries_only : {true, false}) {
        for (Row root = 0; root < nodes; ++root) {
            if (seen[root] || (entries_only && !predecessors[root].empty())) continue;
            seen[root] = true;
            for (path.emplace_back(root, 0); !path.empty(); workers.tick()) {
                auto& [node, visited] = path.back();
                if (visited == successors[node].size()) {
                    order.push_back(node);
                    path.pop_back();
                } else if (Row next = successors[node][visited++]; !seen[next]) {
                    seen[next] = true;
                    path.emplace_back(next, 0);
                }
            }
        }
    }
    std::ranges::reverse(order);
    return order;
}

}  // namespace

KeyOrder::KeyOrder(const std::vector<Edges>& all_edges, Store& store, Workers& workers)
    : nodes_(all_edges.empty() ? 0 : all_edges[0].from.size()) {
    Buffer<Row> ends;
    for (const Edges& edges : all_edges) {
        const Relation& relation = store[edges.relation];
        Layout both{edges.from, relation.layout.value};
        both.keys.insert(both.keys.end(), edges.to.begin(), edges.to.end());
        auto add = [&](Pairs pairs) {
            size_t count = 2 * pairs.values.size();
            nodes_.insert(pairs.keys.data(), count, ends.extend(count), workers);
        };
        Projection(relation, both).list(add, workers);
    }
    size_t nodes = nodes_.rows();
    Graph graphs[2];
    workers.for_each_part(
        2, [&](unsigned, size_t source) { graphs[source] = Graph(nodes, ends, source); });
    const auto& [successors, predecessors] = graphs;
    std::vector<Row> order = reverse_postorder(successors, predecessors, nodes, workers);

    // Kosaraju's second pass, which meets the components in topological order.
    ranks_.resize(nodes);
    std::vector<Row> component(nodes, kNoRow), members;
    for (Row root : order) {
        if (component[root] != kNoRow) continue;
        component[root] = root;
        members.assign(1, root);
        uint32_t level = 0;
        for (size_t i = 0; i < members.size(); ++i, workers.tick()) {
            for (Row before : predecessors[members[i]]) {
                if (component[before] == kNoRow)
                    component[before] = root, members.push_back(before);
                if (component[before] != root)
                    level = std::max(level, ranks_[before].component + 1);
            }
        }
        for (Row member : members) ranks_[member].component = level;
    }
    std::vector<bool> placed(nodes);
    for (Row node : order) {
        for (Row before : predecessors[node])
            if (placed[before] && component[before] == component[node])
                ranks_[node].inner = std::max(ranks_[node].inner, ranks_[before].inner + 1);
        placed[node] = true;
        workers.tick();
    }
}

void KeyOrder::rank(const Relation& relation, const Columns& place, std::span<const Gain> gains,
                    Rank* ranks) const {
    constexpr size_t kCodes = 1024;
    Code keys[kCodes];
    Row nodes[kCodes];
    size_t most = kCodes / std::max<size_t>(place.size(), 1);
    for (size_t count; (count = std::min(most, gains.size())); gains = gains.subspan(count)) {
        Code* key = keys;
        for (const Gain& gain : gains.first(count))
            for (uint32_t column : place) *key++ = relation.cell(gain.row, 0, column);
        nodes_.find(keys, count, nodes);
        for (Row node : std::span(nodes, count)) *ranks++ = node == kNoRow ? Rank{} : ranks_[node];
    }
}

}  // namespace hornbeam
