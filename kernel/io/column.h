// A column in someone else's memory, in one of Arrow's layouts or with NumPy's strides.
#pragma once

#include <optional>
#include <string>

#include "tables/store.h"

namespace hornbeam {

struct Column {
    enum Kind { kUnknown, kSigned, kUnsigned, kFloat, kBits, kOffsets, kViews, kFixed };
    struct Bits {
        const void* data = nullptr;  // without any, every bit is set
        size_t first = 0;
        bool operator[](size_t i) const {
            return !data ||
                   static_cast<const uint8_t*>(data)[(first + i) / 8] >> (first + i) % 8 & 1;
        }
    };

    // `format` is a type as Arrow's C interface spells it. The caller sets the other members.
    Column(std::string format, size_t rows, std::shared_ptr<void> owner);

    bool is_null(size_t row) const { return !valid[row] || !valid_in_table[row]; }
    bool is_text() const { return kind >= kOffsets; }
    Word integer(size_t row) const;  // sign-extended
    double real(size_t row) const;
    std::string_view text(size_t row) const;

    std::string format;
    Kind kind = kUnknown;
    size_t rows, width = 0;       // bytes in a number, an offset, a view or a fixed text
    const char* cells = nullptr;  // that of row 0
    ptrdiff_t stride = 0;
    Bits bits, valid, valid_in_table;
    const void* const* texts = nullptr;  // the buffers that offsets and views point into
    std::shared_ptr<Column> dictionary;  // with one, the cells are rows of it
    std::shared_ptr<void> owner;         // keeps the memory alive
};

// Fills one column of the pending tuples from `first` on. Returns the first row that does not fit.
std::optional<size_t> fill_column(const Column& source, Relation& relation, uint32_t column,
                                  size_t first, Values& values, Workers& workers);

}  // namespace hornbeam
