#include "support/bindings.h"

#include "joins/fixpoint.h"

namespace hornbeam {
namespace {

// Python names an enumerator by its place in one of these lists, which follow step.h.
constexpr const char* kOps =
    "scan_delta scan each range aggregate fold lookup image intersect subtract member non_member "
    "empty in_range match call host_call unpack lookup_or_empty constant pack single decode encode "
    "find_code emit";
constexpr const char* kFunctions =
    "+ - * / % ^ negate min max band bor bxor bnot bshl bshr bshru land lor lxor lnot "
    "to_number to_unsigned to_float to_string float_of_bits strlen substr ord "
    "= != < <= contains !contains count mean";

HostCall host_call(nb::object function) {
    if (function.is_none()) return {};
    return [function](Store& store, const std::vector<std::vector<Word>>& rows) {
        nb::gil_scoped_acquire gil;
        return nb::cast<std::vector<std::optional<Word>>>(function(nb::find(store), rows));
    };
}

}  // namespace

void bind_joins(nb::module_& module) {
    module.attr("OPS") = kOps;
    module.attr("FUNCTIONS") = kFunctions;

    auto make_step = [](Step* self, int op, Columns in, Columns out, Columns keep,
                        std::string relation, Layout layout, Columns bound, int function, Type type,
                        Word word, nb::bytes text, nb::object host) {
        new (self) Step{Op(op),
                        in,
                        out,
                        keep,
                        relation,
                        layout,
                        bound,
                        Function(function),
                        type,
                        word,
                        std::string(text.c_str(), text.size()),
                        host_call(host)};
    };
    nb::class_<Step>(module, "Step")
        .def("__init__", make_step, "op"_a, "inputs"_a, "outputs"_a, "keep"_a, "relation"_a,
             "layout"_a, "bound"_a, "function"_a, "type"_a, "word"_a, "text"_a, "host"_a.none());
    nb::class_<Pipeline>(module, "Pipeline").def(nb::init<std::vector<Step>, uint32_t>());
    nb::class_<Edges>(module, "Edges").def(nb::init<std::string, Columns, Columns>());

    nb::class_<Meter>(module, "Meter")
        .def(nb::init<bool>())
        .def("tally", [](Meter& meter, const Pipeline& pipeline) {
            const Tally& tally = meter.tallies[&pipeline];
            return std::tuple(tally.emitted.load(), tally.tuples, tally.seconds,
                              meter.running == &pipeline);
        });

    module.def("prepare", prepare, WithoutGil());
    module.def("run_once", run_once, WithoutGil());
    nb::class_<Fixpoint>(module, "Fixpoint")
        .def(nb::init<Store&, std::vector<std::string>, std::map<std::string, Columns>,
                      std::vector<Edges>, Meter&>(),
             nb::keep_alive<1, 2>(), nb::keep_alive<1, 6>(), WithoutGil())
        .def("start_from", &Fixpoint::start_from)
        .def("keep_history", &Fixpoint::keep_history)
        .def("run", &Fixpoint::run, WithoutGil())
        .def_prop_ro("steps", &Fixpoint::steps);
}

}  // namespace hornbeam
