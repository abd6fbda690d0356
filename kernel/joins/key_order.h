// The order in which to visit keys, where rules carry sets along the edges of a graph.
#pragma once

#include "tables/store.h"

namespace hornbeam {

// The tuples of a relation, read as edges from some of its columns to others.
struct Edges {
    std::string relation;
    Columns from, to;
};

// Keys of equal rank have no forward edge between them, so they can be visited together.
struct Rank {
    uint32_t component = 0;  // the longest chain of components that leads to this one
    uint32_t inner = 0;      // the longest path of forward edges inside the component
    bool operator==(const Rank&) const = default;
};

// It affects speed alone: any order reaches the same fixed point.
class KeyOrder {
public:
    KeyOrder(const std::vector<Edges>& edges, Store& store, Workers& workers);

    // `place` lists the columns of the relation that name a node.
    void rank(const Relation& relation, const Columns& place, std::span<const Gain> gains,
              Rank* ranks) const;

private:
    KeyTable nodes_;
    Buffer<Rank> ranks_;  // by node
};

}  // namespace hornbeam
