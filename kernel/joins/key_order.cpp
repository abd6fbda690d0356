#include "joins/key_order.h"

#include "tables/projection.h"

namespace hornbeam {
namespace {

constexpr size_t kAhead = 8;

// Each node's neighbours in one direction.
struct Neighbours {
    Buffer<size_t> starts;
    Buffer<Row> targets;

    Neighbours() = default;
    // `ends` lists each edge's two nodes. A `source` of 1 reverses the edges.
    Neighbours(size_t nodes, const Buffer<Row>& ends, size_t source) : starts(nodes + 1) {
        targets.extend(ends.size() / 2);
        for (size_t i = source; i < ends.size(); i += 2) ++starts[ends[i]];
        std::partial_sum(starts.begin(), starts.end(), starts.begin());
        for (size_t i = source; i < ends.size(); i += 2) targets[--starts[ends[i]]] = ends[i ^ 1];
    }
    std::span<const Row> operator[](Row node) const {
        return {targets.data() + starts[node], targets.data() + starts[node + 1]};
    }
};

class Ranking {
public:
    Ranking(size_t nodes, const Buffer<Row>& ends, Workers& workers) : workers_(workers) {
        workers.for_each_part(2, [&](unsigned, size_t source) {
            (source ? predecessors_ : successors_) = Neighbours(nodes, ends, source);
        });
        grow(ranks_, nodes, workers);
    }

    Buffer<Rank> ranks() && {
        if (rank_acyclic_part() < ranks_.size()) {
            std::vector<Row> order = reverse_postorder();
            rank_inside(order, rank_components(order));
        }
        return std::move(ranks_);
    }

private:
    bool is_acyclic(Row node) const { return unranked_before_[node] == 0; }

    // Peels off, a level at a time, the nodes that no cycle leads to. Returns their number.
    size_t rank_acyclic_part() {
        Buffer<Row> peeled;
        peeled.extend(ranks_.size()), unranked_before_.extend(ranks_.size());
        std::atomic<size_t> count = 0;
        auto collect = [&](size_t items, auto find) {
            workers_.for_ranges(items, kCheapItems / 4, [&](unsigned, size_t begin, size_t end) {
                Buffer<Row> found;
                for (size_t i = begin; i < end; ++i) find(i, end, found);
                std::ranges::copy(found, peeled.data() + count.fetch_add(found.size()));
            });
        };
        collect(ranks_.size(), [&](Row node, size_t, Buffer<Row>& found) {
            if ((unranked_before_[node] = predecessors_[node].size()) == 0) found.push_back(node);
        });
        size_t done = 0;
        for (uint32_t level = 1; done < count; ++level, workers_.tick()) {
            const Row* last = peeled.data() + done;
            size_t size = count - done;
            done += size;
            collect(size, [&](size_t i, size_t end, Buffer<Row>& found) {
                if (i + 2 * kAhead < end)
                    fetch_ahead(&successors_.starts[last[i + 2 * kAhead]]),
                        fetch_ahead(successors_[last[i + kAhead]].data());
                for (Row next : successors_[last[i]]) fetch_ahead(&unranked_before_[next]);
                for (Row next : successors_[last[i]])
                    if (--std::atomic_ref(unranked_before_[next]) == 0)
                        found.push_back(next), ranks_[next].component = level;
            });
        }
        return done;
    }

    // Of the other nodes. It starts where the acyclic part leads, to enter each loop at its header.
    std::vector<Row> reverse_postorder() const {
        std::vector<Row> order;
        std::vector<bool> seen(ranks_.size());
        std::vector<std::pair<Row, size_t>> path;
        for (bool entries_only : {true, false}) {
            for (Row root = 0; root < ranks_.size(); ++root) {
                bool is_entry = unranked_before_[root] < predecessors_[root].size();
                if (is_acyclic(root) || seen[root] || (entries_only && !is_entry)) continue;
                seen[root] = true;
                for (path.emplace_back(root, 0); !path.empty(); workers_.tick()) {
                    auto& [node, visited] = path.back();
                    if (visited == successors_[node].size()) {
                        order.push_back(node);
                        path.pop_back();
                    } else if (Row next = successors_[node][visited++]; !seen[next]) {
                        seen[next] = true;
                        path.emplace_back(next, 0);
                    }
                }
            }
        }
        std::ranges::reverse(order);
        return order;
    }

    // Kosaraju's second pass, which meets the components in topological order. Returns each node's.
    std::vector<Row> rank_components(const std::vector<Row>& order) {
        std::vector<Row> component(ranks_.size(), kNoRow), members;
        for (Row root : order) {
            if (component[root] != kNoRow) continue;
            component[root] = root;
            members.assign(1, root);
            uint32_t level = 0;
            for (size_t i = 0; i < members.size(); ++i, workers_.tick()) {
                for (Row before : predecessors_[members[i]]) {
                    if (component[before] == kNoRow && !is_acyclic(before))
                        component[before] = root, members.push_back(before);
                    if (component[before] != root)
                        level = std::max(level, ranks_[before].component + 1);
                }
            }
            for (Row member : members) ranks_[member].component = level;
        }
        return component;
    }

    void rank_inside(const std::vector<Row>& order, const std::vector<Row>& component) {
        constexpr uint32_t kUnplaced = ~uint32_t{0};
        Buffer<uint32_t> depths;  // the longest path of forward edges, through any components
        depths.extend(ranks_.size());
        for_each_item(ranks_.size(), workers_, [&](Row node) {
            depths[node] = is_acyclic(node) ? ranks_[node].component : kUnplaced;
        });
        std::vector<uint32_t> deepest_inside;  // by level
        uint32_t deepest = 0;
        for (Row node : order) {
            auto& [level, inner] = ranks_[node];
            uint32_t depth = 0;
            for (Row before : predecessors_[node]) {
                if (depths[before] == kUnplaced) continue;
                depth = std::max(depth, depths[before] + 1);
                if (component[before] == component[node])
                    inner = std::max(inner, ranks_[before].inner + 1);
            }
            deepest = std::max(deepest, depths[node] = depth);
            if (level >= deepest_inside.size()) deepest_inside.resize(level + 1);
            deepest_inside[level] = std::max(deepest_inside[level], inner);
            workers_.tick();
        }
        // Loops that lie side by side at different levels, as those of many functions do, would
        // take turns in tiny batches. Laps over the whole graph then cost less.
        if (std::accumulate(deepest_inside.begin(), deepest_inside.end(), size_t{0}) >
            4 * size_t{deepest})
            for_each_item(ranks_.size(), workers_,
                          [&](Row node) { ranks_[node] = {0, depths[node]}; });
    }

    Workers& workers_;
    Neighbours successors_, predecessors_;
    Buffer<size_t> unranked_before_;  // by node, its predecessors outside the acyclic part
    Buffer<Rank> ranks_;
};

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
    ranks_ = Ranking(nodes_.rows(), ends, workers).ranks();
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
