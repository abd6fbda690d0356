// Reads a relation in the order of its values, which does not depend on their codes.
#pragma once

#include <optional>
#include <string>

#include "tables/store.h"

namespace hornbeam {

// Changes nothing in the store, so several may read it at once.
class SortedRows {
public:
    SortedRows(const Relation& relation, const Values& values, Workers& workers);

    const std::vector<Type>& types() const { return relation_.types; }
    size_t size() const { return relation_.size(); }
    const Values& values() const { return values_; }

    // The next tuple, valid until the next call; empty after the last.
    std::span<const Code> next();
    // Whole lines, until they pass `bytes` or run out.
    std::string next_lines(std::string_view delimiter, size_t bytes);
    // Writes the rest to `columns`: words for numbers, and for symbols their places in `symbols`.
    void fill(std::span<Word* const> columns, Workers& workers);
    // The codes of the symbols that the relation uses, in sorted order.
    std::span<const Code> symbols() const { return {symbols_.key(0), symbols_.rows()}; }

private:
    const Index& index() const { return transposed_ ? *transposed_ : relation_.primary(); }
    void rank_symbols(Workers& workers);
    Word sort_key(Type type, Code code) const;

    const Relation& relation_;
    const Values& values_;
    std::optional<Index> transposed_;  // where the last column is not the set column
    KeyTable symbols_{1};              // those that the relation uses, inserted in sorted order
    std::vector<Row> rows_;
    size_t next_row_ = 0, next_member_ = 0;
    std::vector<std::pair<Word, Code>> members_;  // of the current row, by sort key
    std::vector<Code> tuple_;
};

}  // namespace hornbeam
