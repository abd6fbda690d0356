// What the files of bindings share. Only they include nanobind.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

namespace hornbeam {

namespace nb = nanobind;
using namespace nb::literals;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

// Turns the pieces of text that `make` returns into bytes. Each is freed at once.
nb::list pieces_without_gil(auto make) {
    auto texts = (nb::gil_scoped_release(), make());
    nb::list pieces;
    for (auto& text : texts) pieces.append(nb::bytes(text.data(), text.size())), text = {};
    return pieces;
}

void bind_sets(nb::module_& module);
void bind_tables(nb::module_& module);
void bind_joins(nb::module_& module);
void bind_bdd(nb::module_& module);
void bind_io(nb::module_& module);
void bind_proofs(nb::module_& module);

}  // namespace hornbeam
