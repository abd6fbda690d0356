// The results of recent calls of one Python function, which is costly to call.
#pragma once

#include <optional>
#include <vector>

#include "tables/key_table.h"

namespace hornbeam {

// A functor depends on its arguments alone, and is often given the same ones.
class HostResults {
public:
    using Rows = std::vector<std::vector<Word>>;
    using Results = std::vector<std::optional<Word>>;

    explicit HostResults(size_t arity) : arguments_(2 * arity) {}

    // `arguments` has those of each of `count` rows in turn. `call` gets the rows that are new.
    Results find(const std::vector<Word>& arguments, size_t count, auto call) {
        if (results_.size() > kMostKept || results_.size() != arguments_.rows())
            arguments_.clear(), results_.clear();  // the second holds after a call that failed
        std::vector<Code> halves;
        for (Word word : arguments) halves.insert(halves.end(), {Code(word), Code(word >> 32)});
        std::vector<Row> rows(count);
        arguments_.insert(halves.data(), count, rows.data());
        Rows fresh;
        for (size_t i = 0, arity = arguments_.width() / 2; i < count; ++i)
            if (rows[i] == results_.size() + fresh.size())
                fresh.emplace_back(arguments.begin() + i * arity,
                                   arguments.begin() + (i + 1) * arity);
        for (auto result : fresh.empty() ? Results() : call(fresh)) results_.push_back(result);
        Results found;
        for (Row row : rows) found.push_back(results_.at(row));
        return found;
    }

private:
    static constexpr size_t kMostKept = 1 << 18;

    KeyTable arguments_;  // each word as two codes
    Results results_;     // by row
};

}  // namespace hornbeam
