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
          const Values& values, unsigned workers);

    void offer(const Index& tuples, Workers& workers);
    // Stages in `kept` the offers since the last call that are still in the front. Those that were
    // there before and have been beaten are staged in `dead`.
    void settle(Workers& workers);

    Relation &kept, &dead;

private:
    // One worker's share of a round. A group belongs to one worker at a time.
    struct alignas(64) Share {
        std::vector<Row> changed;  // the groups that have gained
        std::vector<Code> keys;    // of tuples that are about to be staged
        std::vector<Word> sets;
    };
    struct Group {
        Buffer<Code> entries;  // a code for each test, in the order of their coming
        uint32_t settled = 0;  // how many of those codes were there before this round
        bool is_changed = false;
    };

    bool beats(const Code* one, const Code* other) const;
    void admit(Row group, const Code* values, unsigned worker);
    void stage(Row group, const Code* values, Relation& relation, unsigned worker);
    void flush(Relation& relation, unsigned worker);

    const Columns key_;
    const std::vector<Test> tests_;
    const Values& values_;
    KeyTable keys_;
    Buffer<Group> groups_;       // by row of `keys_`
    std::vector<Share> shares_;  // by worker
};

}  // namespace hornbeam
