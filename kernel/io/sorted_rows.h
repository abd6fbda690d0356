// Reads a relation in the order of its values, which does not depend on their codes.
#pragma once

#include <optional>

#include "support/sorting.h"
#include "tables/store.h"

namespace hornbeam {

// The records of one column in the order of their texts, which Python spells.
struct Spelling {
    std::vector<Code> records;
    std::vector<std::string> texts;
};

// Changes nothing in the store, so several may read it at once.
class SortedRows {
public:
    struct Tuple {
        Row row;
        Code last;
    };

    // A column of records that has no spelling is in the order of their codes.
    SortedRows(const Relation& relation, const Values& values, Workers& workers,
               std::map<size_t, Spelling> spellings = {});

    const std::vector<Type>& types() const { return relation_.types; }
    size_t size() const { return relation_.size(); }
    const Values& values() const { return values_; }
    Workers& workers() const { return workers_; }

    // Up to `most` more tuples, valid until the next call. There are none after the last.
    std::span<const Tuple> next(size_t most = ~size_t{0});
    Code cell(Tuple tuple, size_t column) const {
        return column == keys().width() ? tuple.last : keys().key(tuple.row)[column];
    }
    std::string_view record_text(size_t column, Code code) const {
        return spelled_[column].texts.at(spelled_[column].ranks.find(&code));
    }
    // Writes the rest to `columns`: words for numbers, and for symbols their places in `symbols`.
    void fill(std::span<Word* const> columns);
    // The codes of the symbols that the relation uses, in sorted order.
    std::span<const Code> symbols() const { return symbols_; }
    size_t longest_text() const { return longest_text_; }

private:
    struct Spelled {
        KeyTable ranks{1};
        std::vector<std::string> texts;  // by rank
    };

    const Index& index() const { return transposed_ ? *transposed_ : relation_.primary(); }
    const KeyTable& keys() const { return index().keys(); }
    void rank_symbols();
    void sort_rows();
    void list_block();
    Word sort_key(size_t column, Code code) const;

    const Relation& relation_;
    const Values& values_;
    Workers& workers_;
    std::optional<Index> transposed_;  // where the last column is not the set column
    Buffer<Code> symbols_;
    KeyTable used_symbols_{1};
    Buffer<Row> ranks_;             // by row of `used_symbols_`
    std::vector<Spelled> spelled_;  // by column
    size_t longest_text_ = 0;
    Buffer<Row> rows_;
    std::optional<Offsets<1>> offsets_;  // of each of `rows_` among the tuples
    Buffer<Tuple> block_;
    size_t listed_ = 0, taken_ = 0;  // tuples of all blocks so far, and of this one
};

}  // namespace hornbeam
