#include "support/bindings.h"

#include "tables/store.h"

namespace hornbeam {

void bind_tables(nb::module_& module) {
    nb::enum_<Type>(module, "Type")
        .value("NUMBER", Type::kNumber)
        .value("UNSIGNED", Type::kUnsigned)
        .value("FLOAT", Type::kFloat)
        .value("SYMBOL", Type::kSymbol);

    nb::class_<Layout>(module, "Layout")
        .def(nb::init<Columns, uint32_t>())
        .def_ro("keys", &Layout::keys)
        .def_ro("value", &Layout::value);

    nb::class_<Relation>(module, "Relation")
        .def("__len__", &Relation::size)
        .def("layouts", &Relation::layouts)
        .def("keep_only", &Relation::keep_only)
        .def("clear", &Relation::clear, WithoutGil())
        .def("commit_pending", &Relation::commit_pending, WithoutGil())
        .def("count_distinct", count_distinct, WithoutGil());

    auto add_relation = [](Store& store, std::vector<Type> types, uint32_t set_column) {
        if (set_column >= types.size()) throw std::invalid_argument("no such column");
        return &store.relations.emplace_back(std::move(types), set_column);
    };
    nb::class_<Store>(module, "Store")
        .def(nb::init<>())
        .def("add_relation", add_relation, nb::rv_policy::reference_internal)
        .def("interned_numbers", [](Store& store) { return store.values.interned_words(); })
        .def("pending_numbers", &Store::pending_numbers, WithoutGil())
        .def("renumber_pending", &Store::renumber_pending, WithoutGil());

    module.def("join_size", join_size, WithoutGil());
}

}  // namespace hornbeam
