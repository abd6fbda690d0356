// Numbers as text, and text as UTF-8.
#pragma once

#include <optional>
#include <string>

#include "tables/values.h"

namespace hornbeam {

// Integers are decimal, 0x… or 0b…, with an optional sign. Spaces around a number are allowed.
std::optional<Word> parse_number(Type type, std::string_view text);

// As a fact file holds it: floats get the fewest digits that read back exactly.
// `text` has room for kNumberBytes. Returns the end.
constexpr size_t kNumberBytes = 32;
char* write_number(Type type, Word word, char* text);

// As the language's `to_string` gives it: floats get six decimals.
std::string to_string(Type type, Word word);

bool is_utf8(std::string_view text);

}  // namespace hornbeam
