// Decides which tuples of a subsumption stay, where one beats another by being no worse in each
// column.
#pragma once

#include "tables/store.h"

namespace hornbeam {

// The *front* is the tuples that nothing has beaten. The order is transitive, so an offer need only
// meet the front, and what has lost need not be remembered.
class Front {
public:
    // A tuple beats another if they agree in the key, and it passes all the tests against it.
    struct Test {
        uint32_t column;
        bool prefers_less, is_strict;
    };

    // All three relations have one layout. `key` and `tests` together name each column once.
    Front(Relation& kept, Relation& dead, Columns key, std::vector<Test> tests,
          const Values& values);

    void offer(const Index& tuples, Workers& workers);
    // Stages in `kept` the offers since the last call that are still in the front. Those that were
    // there before and have been beaten are staged in `dead`.
    void settle();

    Relation &kept, &dead;

private:
    // An entry is the number of the next in its group, or kNoRow; then its group, or kNoRow once it
    // has been beaten; then a code for each test.
    Code* entry(Row number) { return &entries_[number * (2 + tests_.size())]; }
    bool beats(const Code* one, const Code* other) const;
    void admit(Row group, const Code* values);
    void stage(Row number, Row group, Relation& relation);

    const Columns key_;
    const std::vector<Test> tests_;
    const Values& values_;
    KeyTable groups_;
    Buffer<Row> first_;  // by group
    Buffer<Code> entries_;
    Row settled_ = 0, count_ = 0;  // entries
    std::vector<Code> tuple_;
};

}  // namespace hornbeam
