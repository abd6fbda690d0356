// The extension module `hornbeam._kernel`. Its Python face is described in `_kernel.pyi`.
#include <system_error>

#include "support/bindings.h"
#include "support/workers.h"

using namespace hornbeam;

static Workers::Clock::duration duration_of(double seconds) {
    return duration_cast<Workers::Clock::duration>(std::chrono::duration<double>(seconds));
}

NB_MODULE(_kernel, module) {
    nb::set_leak_warnings(false);
    nb::register_exception_translator([](const std::exception_ptr& failure, void*) {
        try {
            std::rethrow_exception(failure);
        } catch (const std::length_error& error) {
            PyErr_SetString(PyExc_OverflowError, error.what());
        } catch (const std::system_error& error) {
            errno = error.code().value();
            PyErr_SetFromErrno(PyExc_OSError);
        }
    });

    auto make_workers = [](Workers* self, unsigned count, bool eager, nb::object on_beat,
                           double beat_seconds) {
        new (self) Workers(
            count, eager,
            [on_beat] {
                nb::gil_scoped_acquire gil;
                if (PyErr_CheckSignals()) throw nb::python_error();
                if (!on_beat.is_none()) on_beat();
            },
            duration_of(beat_seconds));
    };
    auto allow = [](Workers& workers, std::optional<double> seconds) {
        workers.deadline = seconds ? Workers::Clock::now() + duration_of(*seconds)
                                   : Workers::Clock::time_point::max();
    };
    nb::exception<Workers::OutOfTime>(module, "OutOfTime");
    nb::class_<Workers>(module, "Workers")
        .def("__init__", make_workers, "count"_a, "eager"_a = false, "on_beat"_a = nb::none(),
             "beat_seconds"_a = 0.05)
        .def("allow", allow, "seconds"_a.none())
        .def("dismiss", &Workers::dismiss, WithoutGil());

    bind_sets(module);
    bind_tables(module);
    bind_joins(module);
    bind_bdd(module);
    bind_io(module);
    bind_proofs(module);
}
