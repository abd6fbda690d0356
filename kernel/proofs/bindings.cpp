#include "support/bindings.h"

#include "proofs/select.h"
#include "tables/store.h"

namespace hornbeam {
namespace {

// Values come and go as words: a number's bits, or the code of a symbol or a record.
auto select_words(Store& store, Relation& relation, const std::vector<std::optional<Word>>& pattern,
                  const Layout& layout, Timeline* timeline, Time before, size_t most,
                  Workers& workers) {
    std::vector<std::pair<Time, std::vector<Word>>> rows;
    Selection wanted{{}, layout, timeline, before, most};
    for (size_t i = 0; i < relation.types.size(); ++i) {
        std::optional<Word> word = pattern.at(i);
        bool is_number = is_numeric(relation.types[i]);
        Code code = !word ? kNoCode : is_number ? store.values.find_word(*word) : Code(*word);
        if (word && code == kNoCode) return rows;
        wanted.pattern.push_back(code);
    }
    for (const auto& [time, tuple] : select(relation, wanted, workers)) {
        std::vector<Word> words(tuple.begin(), tuple.end());
        for (size_t i = 0; i < words.size(); ++i)
            if (is_numeric(relation.types[i])) words[i] = store.values.word(tuple[i]);
        rows.emplace_back(time, std::move(words));
    }
    return rows;
}

}  // namespace

void bind_proofs(nb::module_& module) {
    nb::class_<Timeline::Clock>(module, "Clock").def(nb::init<>());
    nb::class_<Timeline>(module, "Timeline")
        .def(nb::init<std::shared_ptr<Relation>, std::shared_ptr<Timeline::Clock>>());
    module.def("select", select_words, "store"_a, "relation"_a, "pattern"_a, "layout"_a,
               "timeline"_a.none(), "before"_a, "most"_a, "workers"_a);
    module.def("exchange_relations", [](Store& store, decltype(Store::relations) others) {
        return std::exchange(store.relations, std::move(others));
    });
}

}  // namespace hornbeam
