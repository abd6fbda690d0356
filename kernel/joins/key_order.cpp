#include "joins/key_order.h"

#include <numeric>

namespace hornbeam {
namespace {

struct Graph {
    std::vector<size_t> starts;
    std::vector<Row> targets;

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
    Buffer<Code> keys;
    for (const Edges& edges : all_edges) {
        const Relation& relation = store[edges.relation];
        const Index& index = relation.primary();
        for (Row row = 0; row < index.rows(); ++row, workers.tick()) {
            keys.clear();
            index.set(row).for_each([&](Code member) {
                for (const Columns* columns : {&edges.from, &edges.to})
                    for (uint32_t column : *columns)
                        keys.push_back(relation.cell(row, member, column));
            });
            size_t count = 2 * index.set(row).size();
            nodes_.insert(keys.data(), count, ends.extend(count));
        }
    }
    size_t nodes = nodes_.rows();
    Graph successors(nodes, ends, 0), predecessors(nodes, ends, 1);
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

}  // namespace hornbeam
