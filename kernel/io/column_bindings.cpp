#include "io/arrow.h"
#include "support/bindings.h"

namespace hornbeam {
namespace {

template <class T>
T& inside(nb::handle capsule, const char* name) {
    auto* found = static_cast<T*>(PyCapsule_GetPointer(capsule.ptr(), name));
    if (!found) throw nb::python_error();
    return found->release ? *found : throw std::invalid_argument("it has been read already");
}

Column buffer_column(nb::handle array, std::string format) {
    std::shared_ptr<Py_buffer> buffer(new Py_buffer{},
                                      [](Py_buffer* held) { PyBuffer_Release(held), delete held; });
    if (PyObject_GetBuffer(array.ptr(), buffer.get(), PyBUF_STRIDES)) throw nb::python_error();
    Column column(format, buffer->ndim == 1 ? buffer->shape[0] : 0, buffer);
    if (buffer->ndim != 1 || size_t(buffer->itemsize) != column.width || column.is_text())
        throw std::invalid_argument("the buffer is not a column of such numbers");
    column.cells = static_cast<const char*>(buffer->buf), column.stride = buffer->strides[0];
    return column;
}

// A null is None, and a value of an unknown type is NotImplemented.
nb::object cell_of(const Column& column, size_t row) {
    if (row >= column.rows) throw nb::index_error();
    if (column.is_null(row) || column.format == "n") return nb::none();
    if (column.kind == Column::kUnknown) return nb::not_implemented();
    if (column.dictionary) return cell_of(*column.dictionary, column.integer(row));
    if (column.is_text()) return nb::bytes(column.text(row).data(), column.text(row).size());
    if (column.kind == Column::kFloat) return nb::float_(column.real(row));
    Word word = column.integer(row);
    return column.kind == Column::kSigned ? nb::int_(int64_t(word)) : nb::int_(word);
}

}  // namespace

void bind_columns(nb::module_& module) {
    nb::class_<Column>(module, "Column")
        .def_static("of_buffer", buffer_column)
        .def_prop_ro(
            "format",
            [](Column& column) { return (column.dictionary ? *column.dictionary : column).format; })
        .def("__len__", [](Column& column) { return column.rows; })
        .def("__getitem__", cell_of);
    nb::class_<ArrowReader>(module, "ArrowReader")
        .def("__init__",
             [](ArrowReader* self, nb::handle capsule) {
                 auto& stream = inside<ArrowArrayStream>(capsule, "arrow_array_stream");
                 nb::gil_scoped_release without_gil;
                 new (self) ArrowReader(stream);
             })
        .def("__init__",
             [](ArrowReader* self, nb::handle schema, nb::handle array) {
                 new (self) ArrowReader(inside<ArrowSchema>(schema, "arrow_schema"),
                                        inside<ArrowArray>(array, "arrow_array"));
             })
        .def_prop_ro("format", &ArrowReader::format)
        .def_prop_ro("names", &ArrowReader::names)
        .def("next", &ArrowReader::next, WithoutGil());
    module.def(
        "resize_pending",
        [](Relation& relation, size_t rows) {
            relation.pending.keys.resize(rows * relation.layout.keys.size());
            relation.pending.values.resize(rows);
        },
        WithoutGil());
    module.def(
        "fill_column",
        [](Store& store, Relation& relation, uint32_t column, size_t first, const Column& source,
           Workers& workers) {
            return fill_column(source, relation, column, first, store.values, workers);
        },
        WithoutGil());
}

}  // namespace hornbeam
