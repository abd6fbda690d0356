// Some columns of a relation's tuples, in the layout of another index.
#pragma once

#include "support/bulk.h"
#include "tables/relation.h"

namespace hornbeam {

class Projection {
public:
    // Of the `gains`, or else of all the tuples.
    Projection(const Relation& relation, const Layout& wanted, const Delta* gains = nullptr)
        : relation_(relation), wanted_(wanted), gains_(gains) {}

    void add_to(Index& index, Workers& workers) const;
    // Passes on the tuples in lots of bounded size. Sets above `largest_set` are left out.
    void list(const std::function<void(Pairs)>& take, Workers& workers,
              size_t largest_set = ~size_t{0}) const;

private:
    size_t items() const { return gains_ ? gains_->size() : relation_.primary().rows(); }
    Row row(size_t item) const { return gains_ ? (*gains_)[item].row : item; }
    SetView set(size_t item) const {
        return gains_ ? (*gains_)[item].values : relation_.primary().set(item);
    }
    void add_whole_sets(Index& index, Workers& workers) const;

    const Relation& relation_;
    const Layout& wanted_;
    const Delta* gains_;
};

}  // namespace hornbeam
