#include "support/bindings.h"

#include "joins/fixpoint.h"

namespace hornbeam {
namespace {

// Python names an enumerator by its place in one of these lists, which follow step.h.
constexpr const char* kOps =
    "scan_delta scan each range aggregate fold lookup image intersect subtract member non_member "
    "empty in_range match call host_call unpack fold_between distinct lookup_or_empty constant "
    "pack find_pack single decode encode find_code emit";
constexpr const char* kFunctions =
    "+ - * / % ^ negate min max band bor bxor bnot bshl bshr bshru land lor lxor lnot "
    "to_number to_unsigned to_float to_string float_of_bits strlen substr ord "
    "= != < <= contains !contains count mean exists";
constexpr const char* kUntil = "end witness least greatest";

HostCall host_call(nb::object function) {
    return [function](Store& store, const std::vector<std::vector<Word>>& rows) {
        nb::gil_scoped_acquire gil;
        return nb::cast<std::vector<std::optional<Word>>>(function(nb::find(store), rows));
    };
}

// The fields are those of `Instruction` in engines/explicit/lower.py.
Step step_of(nb::handle instruction, const nb::list& hosts) {
    auto [op, cost, in, out, relation, keys, value, bound, function, type, word, text, until] =
        nb::cast<std::tuple<int, uint32_t, Columns, Columns, std::string, Columns, uint32_t,
                            Columns, int, int, Word, nb::bytes, int>>(instruction);
    return {Op(op),
            std::move(in),
            std::move(out),
            {},
            std::move(relation),
            {std::move(keys), value},
            std::move(bound),
            Function(function),
            Type(type),
            word,
            {text.c_str(), text.size()},
            Until(until),
            Op(op) == Op::kHostCall ? host_call(hosts[word]) : HostCall(),
            cost};
}

using Triggers =
    std::vector<std::tuple<std::string, std::string, std::vector<std::string>, int, bool>>;

std::vector<Trigger> triggers_of(const Triggers& tuples) {
    std::vector<Trigger> triggers;
    for (auto& [head, delta, required, phase, is_same_rule] : tuples)
        triggers.push_back({head, delta, required, phase, is_same_rule});
    return triggers;
}

class PythonPlanner final : public Planner {
public:
    explicit PythonPlanner(nb::handle planner) : planner_(planner) {
        index_cost = nb::cast<size_t>(planner.attr("index_cost"));
    }

    Plan plan(size_t query) override {
        nb::gil_scoped_acquire gil;
        auto [pipeline, budget] =
            nb::cast<std::pair<std::shared_ptr<Pipeline>, size_t>>(planner_.attr("plan")(query));
        return {pipeline, budget};
    }
    size_t review(size_t query, const Usage& usage) override {
        std::vector<std::tuple<size_t, size_t, size_t, size_t>> steps;
        for (const StepCounts& step : usage.steps)
            steps.emplace_back(step.rows_in, step.rows_out, step.members, step.work);
        nb::gil_scoped_acquire gil;
        return nb::cast<size_t>(
            planner_.attr("review")(query, usage.work, usage.visits, usage.delta_rows, steps));
    }

private:
    nb::handle planner_;
};

}  // namespace

void bind_joins(nb::module_& module) {
    module.attr("OPS") = kOps;
    module.attr("FUNCTIONS") = kFunctions;
    module.attr("UNTIL") = kUntil;
    module.attr("SWEEP") = Trigger::kSweep;

    nb::class_<Pipeline>(module, "Pipeline")
        .def("__init__", [](Pipeline* self, nb::list instructions, nb::list hosts) {
            std::vector<Step> steps;
            for (nb::handle instruction : instructions)
                steps.push_back(step_of(instruction, hosts));
            new (self) Pipeline(std::move(steps));
        });
    nb::class_<Edges>(module, "Edges").def(nb::init<std::string, Columns, Columns>());

    nb::class_<Meter>(module, "Meter")
        .def(nb::init<bool>())
        .def_ro("visits", &Meter::visits)
        .def("work",
             [](Meter& meter, std::shared_ptr<Pipeline> pipeline) {
                 return meter.tallies[pipeline].work;
             })
        .def("tally", [](Meter& meter, std::shared_ptr<Pipeline> pipeline) {
            const Tally& tally = meter.tallies[pipeline];
            return std::tuple(tally.emitted.load(), tally.tuples, tally.seconds,
                              meter.running == pipeline.get());
        });

    module.def("prepare", [](std::shared_ptr<Pipeline> pipeline, Store& store, Workers& workers) {
        nb::gil_scoped_release released;
        prepare(pipeline, store, workers);
    });
    module.def("run_once", [](const Triggers& triggers, nb::handle python, Store& store,
                              Meter& meter, Workers& workers) {
        PythonPlanner planner(python);
        nb::gil_scoped_release released;
        run_once(triggers_of(triggers), planner, store, meter, workers);
    });
    nb::class_<Fixpoint>(module, "Fixpoint")
        .def(nb::init<Store&, std::vector<std::string>, std::map<std::string, Columns>,
                      std::vector<Edges>, Meter&>(),
             nb::keep_alive<1, 2>(), nb::keep_alive<1, 6>())
        .def("start_from", &Fixpoint::start_from)
        .def("add_front",
             [](Fixpoint& fixpoint, std::string offers, std::string kept, std::string dead,
                Columns key, std::vector<std::tuple<uint32_t, bool, bool>> tuples,
                Workers& workers) {
                 std::vector<Front::Test> tests;
                 for (auto [column, prefers_less, is_strict] : tuples)
                     tests.push_back({column, prefers_less, is_strict});
                 fixpoint.add_front(offers, kept, dead, std::move(key), std::move(tests), workers);
             })
        .def("limit_patience", &Fixpoint::limit_patience)
        .def("keep_history", &Fixpoint::keep_history)
        .def("run",
             [](Fixpoint& fixpoint, const Triggers& triggers, nb::handle python,
                const std::map<std::string, size_t>& size_limits, Workers& workers) {
                 PythonPlanner planner(python);
                 nb::gil_scoped_release released;
                 constexpr const char* kEnds[] = {"fixed point", "size limit", "wasteful"};
                 return kEnds[int(
                     fixpoint.run(triggers_of(triggers), planner, size_limits, workers))];
             })
        .def_prop_ro("steps", &Fixpoint::steps);
}

}  // namespace hornbeam
