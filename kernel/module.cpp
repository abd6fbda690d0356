// The extension module `hornbeam._kernel`. Its Python face is described in `_kernel.pyi`.
#include "support/bindings.h"
#include "support/workers.h"

using namespace hornbeam;

NB_MODULE(_kernel, module) {
    nb::set_leak_warnings(false);
    nb::register_exception_translator([](const std::exception_ptr& failure, void*) {
        try {
            std::rethrow_exception(failure);
        } catch (const std::length_error& error) {
            PyErr_SetString(PyExc_OverflowError, error.what());
        }
    });

    auto make_workers = [](Workers* self, unsigned count, bool eager, nb::object on_beat) {
        new (self) Workers(count, eager, [on_beat] {
            nb::gil_scoped_acquire gil;
            if (PyErr_CheckSignals()) throw nb::python_error();
            if (!on_beat.is_none()) on_beat();
        });
    };
    nb::class_<Workers>(module, "Workers")
        .def("__init__", make_workers, "count"_a, "eager"_a = false, "on_beat"_a = nb::none())
        .def("dismiss", &Workers::dismiss, WithoutGil());

    bind_sets(module);
    bind_tables(module);
    bind_joins(module);
    bind_bdd(module);
    bind_io(module);
}
