#include "support/bindings.h"

#include <nanobind/stl/tuple.h>

#include "io/arrow.h"
#include "io/file.h"
#include "io/lines.h"
#include "io/parse.h"
#include "io/text.h"

namespace hornbeam {
namespace {

std::string_view view(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

PyObject* checked(PyObject* made) { return made ? made : throw nb::python_error(); }

// Takes only exact ints, floats and strs, and bytes for symbols. Python converts the rest.
Code encode(PyObject* value, Type type, Values& values, bool add) {
    Word word = 0;
    if (type == Type::kSymbol) {
        Py_ssize_t size = PyBytes_CheckExact(value) ? PyBytes_Size(value) : 0;
        const char* text = PyBytes_CheckExact(value) ? PyBytes_AsString(value)
                                                     : PyUnicode_AsUTF8AndSize(value, &size);
        if (!text) return PyErr_Clear(), kNoCode;
        return add ? values.encode_symbol({text, size_t(size)})
                   : values.find_symbol({text, size_t(size)});
    } else if (type == Type::kRecord) {
        return PyLong_AsUnsignedLong(value);  // Python has encoded it
    } else if (type == Type::kFloat && PyFloat_CheckExact(value)) {
        word = word_of(PyFloat_AsDouble(value));
    } else if (type != Type::kFloat && PyLong_CheckExact(value)) {
        word = type == Type::kNumber ? Word(PyLong_AsLongLong(value))
                                     : PyLong_AsUnsignedLongLong(value);
        if (word == ~Word{0} && PyErr_Occurred()) return PyErr_Clear(), kNoCode;
    } else {
        return kNoCode;
    }
    return add ? values.encode_word(word) : values.find_word(word);
}

bool encode_row(PyObject* row, const std::vector<Type>& types, Values& values, bool add,
                Code* tuple) {
    if (!PyTuple_Check(row) && !PyList_Check(row)) return false;
    if (size_t(PySequence_Fast_GET_SIZE(row)) != types.size()) return false;
    for (size_t i = 0; i < types.size(); ++i)
        if ((tuple[i] = encode(PySequence_Fast_GET_ITEM(row, i), types[i], values, add)) == kNoCode)
            return false;
    return true;
}

// Adds rows from `first` on. Returns the number of the first that it cannot take, or the length.
size_t add_rows(Store& store, Relation& relation, nb::list rows, size_t first) {
    std::vector<Code> tuple(relation.types.size());
    for (size_t i = first; i < rows.size(); ++i) {
        if (!encode_row(PyList_GET_ITEM(rows.ptr(), i), relation.types, store.values, true,
                        tuple.data()))
            return i;
        size_t row = relation.extend_pending(1);
        for (uint32_t column = 0; column < tuple.size(); ++column)
            relation.pending_cell(row, column) = tuple[column];
    }
    return rows.size();
}

bool has_row(Store& store, const Relation& relation, nb::handle row) {
    std::vector<Code> tuple(relation.types.size());
    return encode_row(row.ptr(), relation.types, store.values, false, tuple.data()) &&
           relation.contains(tuple.data());
}

PyObject* decode(Code code, Type type, const Values& values) {
    if (type == Type::kSymbol)
        return PyUnicode_DecodeUTF8(values.symbol(code).data(), values.symbol(code).size(),
                                    "surrogateescape");
    if (type == Type::kRecord) return PyLong_FromUnsignedLong(code);
    Word word = values.word(code);
    if (type == Type::kFloat) return PyFloat_FromDouble(std::bit_cast<double>(word));
    return type == Type::kNumber ? PyLong_FromLongLong(word) : PyLong_FromUnsignedLongLong(word);
}

nb::list next_rows(SortedRows& sorted, size_t count) {
    nb::list rows;
    for (SortedRows::Tuple tuple : sorted.next(count)) {
        nb::object row = nb::steal(checked(PyTuple_New(sorted.types().size())));
        for (size_t i = 0; i < sorted.types().size(); ++i)
            PyTuple_SET_ITEM(
                row.ptr(), i,
                checked(decode(sorted.cell(tuple, i), sorted.types()[i], sorted.values())));
        rows.append(row);
    }
    return rows;
}

nb::list next_texts(SortedRows& sorted, nb::bytes delimiter) {
    std::string_view between = view(delimiter);
    return pieces_without_gil([&] { return next_lines(sorted, between); });
}

void copy_some(const Relation& source, Relation& target, size_t count) {
    for (Row row = 0; row < source.primary().rows() && count > 0; ++row) {
        source.primary().set(row).for_each([&](Code member) {
            if (count == 0) return;
            size_t copy = (--count, target.extend_pending(1));
            for (uint32_t column = 0; column < source.types.size(); ++column)
                target.pending_cell(copy, column) = source.cell(row, member, column);
        });
    }
}

// Returns each column's words, and the symbols that those of the symbol columns are places in.
std::pair<nb::list, nb::list> whole_columns(SortedRows& sorted) {
    nb::list columns, symbols;
    std::vector<Word*> words;
    for (size_t i = 0; i < sorted.types().size(); ++i) {
        columns.append(nb::steal(
            checked(PyByteArray_FromStringAndSize(nullptr, sorted.size() * sizeof(Word)))));
        words.push_back(reinterpret_cast<Word*>(PyByteArray_AsString(columns[i].ptr())));
    }
    for (Code code : sorted.symbols())
        symbols.append(nb::steal(checked(decode(code, Type::kSymbol, sorted.values()))));
    {
        nb::gil_scoped_release without_gil;
        sorted.fill(words);
    }
    return {columns, symbols};
}

nb::capsule arrow_stream(SortedRows& sorted, std::vector<std::string> names) {
    using Stream = Held<ArrowArrayStream>;
    auto stream = std::make_unique<Stream>();
    {
        nb::gil_scoped_release without_gil;
        export_rows(sorted, names, *stream);
    }
    return nb::capsule(stream.release(), "arrow_array_stream",
                       [](void* held) noexcept { delete static_cast<Stream*>(held); });
}

std::optional<size_t> fill_from_list(Store& store, Relation& relation, uint32_t column,
                                     size_t first, nb::list cells) {
    if (first + cells.size() > relation.pending.values.size())
        throw std::invalid_argument("the column is longer than its table");
    for (size_t row = 0; row < cells.size(); ++row) {
        Code code = encode(PyList_GET_ITEM(cells.ptr(), row), relation.types.at(column),
                           store.values, true);
        if (code == kNoCode) return row;
        relation.pending_cell(first + row, column) = code;
    }
    return std::nullopt;
}

}  // namespace

void bind_columns(nb::module_& module);

void bind_io(nb::module_& module) {
    bind_columns(module);
    module.def("add_rows", add_rows);
    module.def("fill_from_list", fill_from_list);
    module.def("copy_some", copy_some, WithoutGil());
    module.def("has_row", has_row);
    module.def("code_of", [](Store& store, Type type, nb::handle value, bool add) {
        Code code = encode(value.ptr(), type, store.values, add);
        return code == kNoCode ? std::nullopt : std::optional(code);
    });
    module.def("float_text", [](double value) {
        char text[kNumberBytes];
        return std::string(text, write_number(Type::kFloat, word_of(value), text));
    });
    module.def("is_number", [](Type type, nb::bytes text) {
        return parse_number(type, view(text)).has_value();
    });
    module.def(
        "parse_facts", [](Store& store, Relation& relation, nb::bytearray text, size_t size,
                          nb::bytes delimiter, size_t fields, bool keep_blanks, Workers& workers) {
            std::string_view lines = std::string_view(text.c_str(), text.size()).substr(0, size),
                             between = view(delimiter);
            nb::gil_scoped_release without_gil;
            ParseResult result =
                parse_facts(lines, between, fields, keep_blanks, relation, store.values, workers);
            return std::tuple(result.lines, result.bad_line, result.blank_row);
        });

    module.def("read_at", [](int descriptor, size_t offset, nb::bytearray block, size_t start,
                             Workers& workers) {
        std::span<char> room(static_cast<char*>(block.data()), block.size());
        room = room.subspan(std::min(start, room.size()));
        nb::gil_scoped_release without_gil;
        return read_at(descriptor, offset, room, workers);
    });

    auto sort_rows = [](SortedRows* self, Store& store, Relation& relation, Workers& workers) {
        new (self) SortedRows(relation, store.values, workers);
    };
    using Texts = std::map<size_t, std::vector<std::pair<nb::bytes, Code>>>;
    auto sort_spelled = [](SortedRows* self, Store& store, Relation& relation, Workers& workers,
                           const Texts& texts) {
        std::map<size_t, Spelling> spellings;
        for (const auto& [column, records] : texts)
            for (const auto& [text, code] : records)
                spellings[column].records.push_back(code),
                    spellings[column].texts.emplace_back(view(text));
        nb::gil_scoped_release without_gil;
        new (self) SortedRows(relation, store.values, workers, std::move(spellings));
    };
    nb::class_<SortedRows>(module, "SortedRows")
        .def("__init__", sort_spelled, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(),
             nb::keep_alive<1, 4>())
        .def("__init__", sort_rows, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(),
             nb::keep_alive<1, 4>(), WithoutGil())
        .def("next_rows", next_rows)
        .def("whole_columns", whole_columns)
        .def("arrow_stream", arrow_stream)
        .def("next_lines", next_texts)
        .def("write_lines", [](SortedRows& sorted, nb::bytes delimiter, int descriptor) {
            std::string_view between = view(delimiter);
            nb::gil_scoped_release without_gil;
            write_lines(sorted, between, descriptor);
        });
}

}  // namespace hornbeam
