// Changes the order of the variables by swapping neighbouring levels (Rudell).
//
// It works on a copy of the live nodes, with reference counts, and writes that back at the end.
// A node that lives throughout keeps its number and its meaning, so handles stay valid; and if it
// is interrupted or runs out of memory, the manager has not changed.
#include <numeric>
#include <unordered_map>

#include "bdd/manager.h"

namespace hornbeam::bdd {

class Reordering {
public:
    explicit Reordering(Manager& manager)
        : manager_(manager), order_(manager.order_), at_level_(order_.size()) {
        manager.collect();
        NodeTable& table = manager.shared_.nodes;
        nodes_.assign(&table[0], &table[0] + table.capacity());
        references_.resize(nodes_.size());
        for (Id root : manager.roots()) ++references_[root];
        table.for_each_marked(0, table.capacity() / 64, [&](Id id) {
            at_level_[nodes_[id].level].push_back(id);
            ++references_[nodes_[id].low], ++references_[nodes_[id].high], ++size_;
        });
        for (Id id = nodes_.size(); id-- > 2;)
            if (!table.is_marked(id)) free_.push_back(id);
    }

    void move(Variable variable, Level target) {
        for (Level level = level_of(variable); level != target;)
            swap(level > target ? --level : level++);
    }

    // Tries each variable, those with the most nodes first, at every level that looks promising.
    void sift() {
        Variables variables = order_;
        std::ranges::stable_sort(variables, std::greater{},
                                 [&](Variable v) { return at_level_[level_of(v)].size(); });
        for (Variable variable : variables) {
            Level start = level_of(variable), best = start;
            size_t least = size_;
            if (at_level_[start].empty()) break;
            for (int step : {1, -1}) {
                move(variable, start);
                for (Level level = start + step;
                     level < order_.size() && 5 * size_ <= 6 * least + 64; level += step) {
                    swap(step > 0 ? level - 1 : level);
                    if (size_ < least) least = size_, best = level;
                }
            }
            move(variable, best);
        }
    }

    void commit() {
        NodeTable& table = manager_.shared_.nodes;
        table.reserve(std::bit_ceil(nodes_.size()));
        std::ranges::copy(nodes_, &table[0]);
        manager_.order_ = order_;
        for (Level level = 0; level < order_.size(); ++level)
            manager_.levels_[order_[level]] = level;
        manager_.alive_ = table.mark(manager_.roots(), manager_.shared_.workers);
        manager_.order_changed();
    }

private:
    Level level_of(Variable variable) const {
        return std::ranges::find(order_, variable) - order_.begin();
    }

    void swap(Level upper) {
        manager_.shared_.workers.tick();
        Level lower = upper + 1;
        std::vector<Id> xs = std::exchange(at_level_[upper], {}),
                        ys = std::exchange(at_level_[lower], {});
        std::vector<std::pair<Id, std::array<Id, 4>>> entangled;  // with their grandchildren
        std::unordered_map<Word, Id> sunk;
        auto branch = [&](Id id, bool high) {
            return nodes_[id].level != lower ? id : high ? nodes_[id].high : nodes_[id].low;
        };
        for (Id id : xs) {
            auto [level, low, high] = nodes_[id];
            if (nodes_[low].level == lower || nodes_[high].level == lower)
                entangled.push_back(
                    {id, {branch(low, 0), branch(high, 0), branch(low, 1), branch(high, 1)}});
            else
                sunk[Word{low} << 32 | high] = id;
        }
        auto sink = [&](Id low, Id high) {
            if (low == high) return low;
            Id& id = sunk[Word{low} << 32 | high];
            return id ? id : id = allocate({lower, low, high});
        };
        for (auto [id, below] : entangled) {
            Node node{upper, sink(below[0], below[1]), sink(below[2], below[3])};
            --references_[nodes_[id].low], --references_[nodes_[id].high];
            ++references_[node.low], ++references_[node.high];
            nodes_[id] = node;
            at_level_[upper].push_back(id);
        }
        for (auto [children, id] : sunk) nodes_[id].level = lower, at_level_[lower].push_back(id);
        for (Id id : ys) {
            nodes_[id].level = upper;
            (references_[id] ? at_level_[upper] : free_).push_back(id);
            // Its children live on, under the nodes that were just made.
            if (!references_[id])
                --references_[nodes_[id].low], --references_[nodes_[id].high], --size_;
        }
        std::swap(order_[upper], order_[lower]);
    }

    Id allocate(Node node) {
        if (free_.empty()) {
            if (nodes_.size() >= manager_.most_nodes_)
                throw OutOfMemory("the new order does not fit in the memory limit");
            free_.push_back(nodes_.size());
            nodes_.emplace_back(), references_.push_back(0);
        }
        Id id = free_.back();
        free_.pop_back();
        nodes_[id] = node;
        ++references_[node.low], ++references_[node.high], ++size_;
        return id;
    }

    Manager& manager_;
    Variables order_;
    std::vector<std::vector<Id>> at_level_;
    std::vector<Node> nodes_;
    std::vector<uint32_t> references_;
    std::vector<Id> free_;
    size_t size_ = 0;
};

void Manager::set_order(const Variables& order) {
    Lock lock(turn_);
    if (!std::ranges::is_permutation(order, order_))
        throw std::invalid_argument("an order names each variable once");
    Reordering reordering(*this);
    for (Level level = 0; level < order.size(); ++level) reordering.move(order[level], level);
    reordering.commit();
}

void Manager::sift() {
    Lock lock(turn_);
    Reordering reordering(*this);
    reordering.sift();
    reordering.commit();
}

}  // namespace hornbeam::bdd
