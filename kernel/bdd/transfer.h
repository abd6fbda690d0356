// Tuples from a relation of the explicit engine to a BDD, and back.
#pragma once

#include "bdd/graph.h"
#include "tables/relation.h"

namespace hornbeam::bdd {

// A BDD holds a column either by its codes or, where `by_value` says so, by its numbers.

// Takes whole rows of the primary index, from `next_row` on, until it has `enough` tuples.
inline Tuples take_tuples(const Relation& relation, const Values& values,
                          const std::vector<bool>& by_value, Row& next_row, size_t enough) {
    Tuples tuples{by_value.size(), 0, {}};
    for (; next_row < relation.primary().rows() && tuples.rows < enough; ++next_row) {
        SetView set = relation.primary().set(next_row);
        Word* cell = tuples.cells.extend(set.size() * tuples.width);
        tuples.rows += set.size();
        set.for_each([&](Code member) {
            for (uint32_t column = 0; column < tuples.width; ++column) {
                Code code = relation.cell(next_row, member, column);
                *cell++ = by_value[column] ? values.word(code) : code;
            }
        });
    }
    return tuples;
}

inline void add_pending(const Tuples& tuples, Relation& relation, Values& values,
                        const std::vector<bool>& by_value) {
    size_t first = relation.extend_pending(tuples.rows);
    for (size_t row = 0; row < tuples.rows; ++row) {
        for (uint32_t column = 0; column < relation.types.size(); ++column) {
            Word cell = tuples.width ? tuples.cells[row * tuples.width + column] : 0;  // nullary
            relation.pending_cell(first + row, column) =
                !tuples.width || by_value[column] ? values.encode_word(cell) : cell;
        }
    }
}

}  // namespace hornbeam::bdd
