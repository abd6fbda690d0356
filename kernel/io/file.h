// Reading and writing regular files by their descriptors. A failure is a system_error.
#pragma once

#include <span>

#include "support/workers.h"

namespace hornbeam {

// Fills `room` with the bytes from `offset` on, as far as there are any, and returns their number.
size_t read_at(int descriptor, size_t offset, std::span<char> room, Workers& workers);

void write_all(int descriptor, std::span<const char> bytes);

}  // namespace hornbeam
