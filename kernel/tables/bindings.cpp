#include "support/bindings.h"

#include "tables/store.h"

namespace hornbeam {
namespace {

std::shared_ptr<Relation> add_relation(Store& store, std::string name, std::vector<Type> types,
                                       uint32_t set_column) {
    if (set_column >= types.size()) throw std::invalid_argument("no such column");
    return store.relations[name] = std::make_shared<Relation>(std::move(types), set_column);
}

void add_all(Relation& relation, const Relation& other, Workers& workers) {
    relation.stage_all(other, workers);
    relation.commit(workers);
    relation.close_staging();
}

bool has_index(const Relation& relation, Columns keys, uint32_t value, const Columns& grouped_by) {
    Layout layout{std::move(keys), value};
    return grouped_by.empty() ? relation.find_index(layout)
                              : relation.find_groups(layout, grouped_by);
}

void drop_indexes(Relation& relation, Workers* workers) { relation.keep_only({}, workers); }

std::vector<Code> codes_in(const Relation& relation, uint32_t column, Workers& workers) {
    std::vector<Code> codes;
    column_codes(relation, column, workers).for_each([&](Code code) { codes.push_back(code); });
    return codes;
}

Code largest_code(const Relation& relation, uint32_t column, Workers& workers) {
    Set codes = column_codes(relation, column, workers);
    return codes.empty() ? 0 : codes.greatest();
}

double largest_magnitude(Store& store, const Relation& relation, uint32_t column,
                         Workers& workers) {
    double largest = 0;
    column_codes(relation, column, workers).for_each([&](Code code) {
        largest = std::max(largest, magnitude(store.values.word(code), relation.types[column]));
    });
    return largest;
}

// The first pending row, from `row` on, whose number in the column is not below `size`.
std::optional<size_t> first_outside(Store& store, Relation& relation, size_t row, uint32_t column,
                                    Word size) {
    for (; row < relation.pending.values.size(); ++row)
        if (store.values.word(relation.pending_cell(row, column)) >= size) return row;
    return std::nullopt;
}

}  // namespace

void bind_tables(nb::module_& module) {
    nb::enum_<Type>(module, "Type")
        .value("NUMBER", Type::kNumber)
        .value("UNSIGNED", Type::kUnsigned)
        .value("FLOAT", Type::kFloat)
        .value("SYMBOL", Type::kSymbol)
        .value("RECORD", Type::kRecord);

    nb::class_<Layout>(module, "Layout").def(nb::init<Columns, uint32_t>());

    nb::class_<Relation>(module, "Relation")
        .def("__len__", &Relation::size)
        .def("pending", [](Relation& relation) { return relation.pending.values.size(); })
        .def_rw("is_equivalence", &Relation::is_equivalence)
        .def_ro("largest_offered", &Relation::largest_offered)
        .def_prop_ro("is_watched", [](Relation& relation) { return bool(relation.on_commit); })
        .def("has_index", has_index)
        .def("drop_indexes", drop_indexes, "workers"_a = nb::none(), WithoutGil())
        .def("clear", &Relation::clear, "workers"_a = nb::none(), WithoutGil())
        .def("bytes", &Relation::bytes, WithoutGil())
        .def("add_all", add_all, WithoutGil())
        .def("remove_all", &Relation::remove_all, WithoutGil())
        .def("begin_journal", &Relation::begin_journal)
        .def("end_journal", &Relation::end_journal, WithoutGil())
        .def("roll_back", &Relation::roll_back, WithoutGil())
        .def("list_changes", &Relation::list_changes, WithoutGil())
        .def("commit_pending", &Relation::commit_pending, WithoutGil())
        .def("count_distinct", count_distinct, WithoutGil())
        .def("codes_in", codes_in, WithoutGil())
        .def("largest_code", largest_code, WithoutGil());

    nb::class_<Store>(module, "Store")
        .def(nb::init<>())
        .def("add_relation", add_relation)
        .def("remove_relation", [](Store& store, std::string name) { store.relations.erase(name); })
        .def("symbol",
             [](Store& store, Code code) {
                 return nb::bytes(store.values.symbol(code).data(),
                                  store.values.symbol(code).size());
             })
        .def("record",
             [](Store& store, Code code) {
                 return std::vector(store.values.record(code).begin(),
                                    store.values.record(code).end());
             })
        .def("encode_record", [](Store& store, std::vector<Word> words,
                                 bool add) { return store.values.encode_record(words, add); })
        .def("forget_host_results", [](Store& store) { store.host_results.clear(); })
        .def("keep_best", [](Store& store, Relation& relation,
                             bool is_least) { relation.ranking = {&store.values, is_least}; })
        .def("largest_magnitude", largest_magnitude, WithoutGil())
        .def("first_outside", first_outside, WithoutGil())
        .def("interned_numbers", [](Store& store) { return store.values.interned_words(); })
        .def("interned_symbols", [](Store& store) { return store.values.symbol_count(); })
        .def("pending_numbers", &Store::pending_numbers, WithoutGil())
        .def("cluster_pending", &Store::cluster_pending, WithoutGil())
        .def("renumber_pending", &Store::renumber_pending, WithoutGil());

    module.def("join_size", join_size, WithoutGil());
}

}  // namespace hornbeam
