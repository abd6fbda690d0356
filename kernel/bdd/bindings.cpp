#include "support/bindings.h"

#include "bdd/manager.h"
#include "bdd/transfer.h"
#include "io/bdd_file.h"
#include "tables/store.h"

namespace hornbeam {
namespace {

using namespace bdd;

// Returns nothing unless all rows are tuples or lists of exact ints that fit in a word.
std::optional<Tuples> tuples_of(nb::list rows, size_t width) {
    Tuples tuples{width, rows.size(), {}};
    Word* cell = tuples.cells.extend(width * tuples.rows);
    for (nb::handle row : rows) {
        if (!(PyTuple_Check(row.ptr()) || PyList_Check(row.ptr())) ||
            size_t(PySequence_Fast_GET_SIZE(row.ptr())) != width)
            return {};
        for (size_t i = 0; i < width; ++i) {
            PyObject* value = PySequence_Fast_GET_ITEM(row.ptr(), i);
            if (!PyLong_CheckExact(value)) return {};
            if ((*cell++ = PyLong_AsUnsignedLongLong(value)) == ~Word{0} && PyErr_Occurred())
                return PyErr_Clear(), std::nullopt;
        }
    }
    return tuples;
}

nb::list rows_of(const Tuples& tuples) {
    nb::list rows;
    for (size_t row = 0; row < tuples.rows; ++row) {
        nb::list cells;
        for (size_t i = 0; i < tuples.width; ++i)
            cells.append(tuples.cells[row * tuples.width + i]);
        rows.append(nb::tuple(cells));
    }
    return rows;
}

std::vector<Word> maxima(const Tuples& tuples) {
    std::vector<Word> most(tuples.width);
    for (size_t row = 0; row < tuples.rows; ++row)
        for (size_t i = 0; i < tuples.width; ++i)
            most[i] = std::max(most[i], tuples.cells[row * tuples.width + i]);
    return most;
}

}  // namespace

void bind_bdd(nb::module_& module) {
    nb::exception<OutOfMemory>(module, "OutOfMemory", PyExc_MemoryError);
    nb::class_<Handle>(module, "Handle").def_prop_ro("id", &Handle::id);

    nb::class_<Tuples>(module, "Tuples")
        .def_static("of", tuples_of)
        .def("rows", rows_of)
        .def("maxima", maxima)
        .def("__len__", [](const Tuples& tuples) { return tuples.rows; });
    module.def(
        "take_tuples",
        [](Store& store, Relation& relation, std::vector<bool> by_value, Row row, size_t enough) {
            Tuples tuples = take_tuples(relation, store.values, by_value, row, enough);
            return std::pair(std::move(tuples), row);
        },
        WithoutGil());
    module.def(
        "add_tuples",
        [](Store& store, Relation& relation, std::vector<bool> by_value, const Tuples& tuples) {
            add_pending(tuples, relation, store.values, by_value);
        },
        WithoutGil());

    nb::class_<Graph>(module, "Graph")
        .def_static(
            "parse",
            [](nb::bytes text, size_t start) {
                return parse_graph(std::string_view(text.c_str(), text.size()).substr(start));
            })
        .def("format",
             [](const Graph& graph, std::map<Variable, Variable> numbers, size_t variables,
                Workers& workers) {
                 return pieces_without_gil(
                     [&] { return format_graph(graph, numbers, variables, workers); });
             })
        .def("__len__", [](const Graph& graph) { return graph.nodes.size() - 2; })
        .def("node",
             [](const Graph& graph, Id id) {
                 const Node& node = graph.nodes.at(id);
                 return nb::make_tuple(graph.order.at(node.level), node.low, node.high);
             })
        .def_ro("root", &Graph::root)
        .def_ro("order", &Graph::order)
        .def("support", &Graph::support)
        .def("count", &Graph::count, WithoutGil());
    nb::class_<GraphReader>(module, "GraphReader")
        .def(nb::init<const Graph&, const Fields&>(), nb::keep_alive<1, 2>())
        .def("contains", &GraphReader::contains)
        .def("next", &GraphReader::next, WithoutGil())
        .def("sample", &GraphReader::sample, WithoutGil());

    // The deleter holds the workers, since handles keep a manager alive past its Python object.
    auto make_manager = [](std::shared_ptr<Workers> workers, size_t most_bytes) {
        return std::shared_ptr<Manager>(new Manager(*workers, most_bytes),
                                        [workers](Manager* manager) { delete manager; });
    };
    nb::class_<Manager>(module, "Manager")
        .def(nb::new_(make_manager))
        .def_ro_static("MOST_VARIABLES", &Manager::kMostVariables)
        .def("constant", &Manager::constant)
        .def("add_variables", &Manager::add_variables, WithoutGil())
        .def("order", &Manager::order, WithoutGil())
        .def("variable", &Manager::variable, WithoutGil())
        .def("apply", &Manager::apply, WithoutGil())
        .def("if_then_else", &Manager::if_then_else, WithoutGil())
        .def("simplify", &Manager::simplify, WithoutGil())
        .def("relprod", &Manager::relprod, WithoutGil())
        .def("rename", &Manager::rename, WithoutGil())
        .def("compose", &Manager::compose, WithoutGil())
        .def("from_tuples", &Manager::from_tuples, WithoutGil())
        .def("from_graph", &Manager::from_graph, WithoutGil())
        .def("linear", &Manager::linear, WithoutGil())
        .def("to_graph", &Manager::to_graph, WithoutGil())
        .def("evaluate", &Manager::evaluate, WithoutGil())
        .def("set_order", &Manager::set_order, WithoutGil())
        .def("sift", &Manager::sift, WithoutGil())
        .def("collect", &Manager::collect, WithoutGil())
        .def("steps", &Manager::steps, WithoutGil());
}

}  // namespace hornbeam
