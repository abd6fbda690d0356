// A relation's sorted rows as lines of text.
#pragma once

#include <string>

#include "io/sorted_rows.h"

namespace hornbeam {

// The next lines, in pieces. There are none after the last.
std::vector<Buffer<char>> next_lines(SortedRows& sorted, std::string_view delimiter);

// Writes all the lines to a regular file. While one worker writes, the others spell out more.
void write_lines(SortedRows& sorted, std::string_view delimiter, int descriptor);

}  // namespace hornbeam
