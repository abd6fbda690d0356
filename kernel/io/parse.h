// Turns the lines of a fact file into a relation's pending tuples.
#pragma once

#include <optional>

#include "tables/store.h"

namespace hornbeam {

struct ParseResult {
    size_t lines = 0;
    // The offset of the first line that does not fit. Python works out what is wrong with it.
    std::optional<size_t> bad_line;
    std::optional<size_t> blank_row;  // the offset of the first blank line that was taken as a row
};

// `text` is whole lines, each ending in a line feed and holding `fields` fields. Those past the
// relation's columns are skipped.
// A line of nothing but spaces and delimiters is skipped, unless it has all the fields and
// `keep_blanks` is set.
ParseResult parse_facts(std::string_view text, std::string_view delimiter, size_t fields,
                        bool keep_blanks, Relation& relation, Values& values, Workers& workers);

}  // namespace hornbeam
