// Turns the lines of a fact file into a relation's pending tuples.
#pragma once

#include <optional>

#include "tables/store.h"

namespace hornbeam {

struct ParseResult {
    size_t lines = 0;
    // The offset of the first line that does not fit. Python works out what is wrong with it.
    std::optional<size_t> bad_line;
};

// `text` is whole lines, each ending in a line feed and holding `fields` fields. Those past the
// relation's columns are skipped. Codes are given out in an order that threads do not affect.
ParseResult parse_facts(std::string_view text, std::string_view delimiter, size_t fields,
                        Relation& relation, Values& values, Workers& workers);

}  // namespace hornbeam
