#include "support/bindings.h"

#include "sets/set.h"

namespace hornbeam {

void bind_sets(nb::module_& module) {
    module.def("vector_paths", [] {
        std::vector<std::string> names;
        for (const Loops& path : supported_loops()) names.emplace_back(path.name);
        return names;
    });
    module.def("use_vector_path", [](size_t number) { loops = supported_loops().at(number); });

    // The engine never passes a set to Python. This is for testing each form against a model.
    nb::class_<Set>(module, "Set")
        .def(nb::init<>())
        .def("copy", [](const Set& set) { return set; })
        .def("insert", &Set::insert)
        .def("unite", [](Set& set, const Set& other) { set.unite(other); })
        .def("intersect", [](const Set& a, const Set& b) { return intersect(a, b); })
        .def("subtract", [](const Set& a, const Set& b) { return subtract(a, b); })
        .def("form", [](const Set& set) { return int(set.form()); })
        .def("__len__", [](const Set& set) { return set.size(); })
        .def("__contains__", [](const Set& set, Code code) { return set.contains(code); })
        .def("members", [](const Set& set) {
            std::vector<Code> members;
            set.for_each([&](Code code) { members.push_back(code); });
            return members;
        });
}

}  // namespace hornbeam
