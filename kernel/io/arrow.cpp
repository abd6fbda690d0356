#include "io/arrow.h"

#include <cerrno>

#include "io/text.h"

namespace hornbeam {
namespace {

Column::Bits validity(const ArrowArray& array, size_t first) {
    return {array.null_count && array.n_buffers ? array.buffers[0] : nullptr, first};
}

Column column_of(const ArrowSchema& schema, const ArrowArray& array, size_t skipped, size_t rows,
                 const std::shared_ptr<void>& owner) {
    Column column(schema.format, rows, owner);
    size_t first = array.offset + skipped;
    if (column.kind == Column::kUnknown || rows == 0) return column;
    column.valid = validity(array, first);
    column.bits = {array.buffers[1], first};
    column.cells = static_cast<const char*>(array.buffers[1]) + first * column.width;
    column.texts = array.buffers + 2;
    if (schema.dictionary)
        column.dictionary = std::make_shared<Column>(
            column_of(*schema.dictionary, *array.dictionary, 0, array.dictionary->length, owner));
    return column;
}

struct Copy {
    std::string name;
    const char* format = "";
    Buffer<Word> words;  // numbers, or offsets into `text`
    Buffer<char> text;
    const void* buffers[3] = {};
};
using Copies = std::vector<std::shared_ptr<Copy>>;

// Turns the words from places in `symbols` into offsets of their texts.
void spell_out(Copy& copy, const std::vector<std::string_view>& symbols,
               const std::vector<bool>& are_utf8, Workers& workers) {
    constexpr size_t kAhead = 16;
    size_t rows = copy.words.size() - 1;
    for (size_t row = 0; row < rows; ++row) {
        if (row + 2 * kAhead < rows) {
            fetch_ahead(&symbols[copy.words[row + 2 * kAhead]]);
            fetch_ahead(symbols[copy.words[row + kAhead]].data());
        }
        Word place = std::exchange(copy.words[row], copy.text.size());
        if (!are_utf8[place]) copy.format = "Z";
        copy.text.append(symbols[place]);
        if (row % 256 == 0) workers.tick();
    }
    copy.words[rows] = copy.text.size();
    copy.text.push_back(0);  // some consumers refuse a null buffer
    copy.buffers[2] = copy.text.data();
}

// What an exported schema or array owns. A consumer may move a child out and keep it longer.
template <class T>
struct Parts {
    std::shared_ptr<Copy> copy;
    std::vector<Held<T>> children;
    std::vector<T*> pointers;

    static void give_to(T& node, std::shared_ptr<Copy> copy, size_t children = 0) {
        auto parts = std::make_unique<Parts>();
        parts->copy = std::move(copy);
        parts->children = std::vector<Held<T>>(children);
        for (T& child : parts->children) parts->pointers.push_back(&child);
        node.n_children = children, node.children = parts->pointers.data();
        node.private_data = parts.release();
        node.release = [](T* self) {
            delete static_cast<Parts*>(self->private_data);
            self->release = nullptr;
        };
    }
};

struct Export {
    Copies columns;
    size_t rows = 0;
    bool is_read = false;

    void describe(ArrowSchema& out) {
        out.format = "+s", out.name = "";
        Parts<ArrowSchema>::give_to(out, nullptr, columns.size());
        for (size_t i = 0; i < columns.size(); ++i) {
            ArrowSchema& child = *out.children[i];
            child.format = columns[i]->format, child.name = columns[i]->name.c_str();
            child.flags = 2;  // nullable, like the columns that it will be compared or joined with
            Parts<ArrowSchema>::give_to(child, columns[i]);
        }
    }
    void next(ArrowArray& out) {
        static const void* no_nulls[1] = {};
        if (std::exchange(is_read, true)) return;
        out.length = rows, out.n_buffers = 1, out.buffers = no_nulls;
        Parts<ArrowArray>::give_to(out, nullptr, columns.size());
        for (size_t i = 0; i < columns.size(); ++i) {
            ArrowArray& child = *out.children[i];
            child.length = rows, child.buffers = columns[i]->buffers;
            child.n_buffers = child.buffers[2] ? 3 : 2;
            Parts<ArrowArray>::give_to(child, columns[i]);
        }
    }
};

template <class T, void (Export::*fill)(T&)>
int callback(ArrowArrayStream* stream, T* out) try {
    (static_cast<Export*>(stream->private_data)->*fill)(*out = {});
    return 0;
} catch (const std::bad_alloc&) {
    return ENOMEM;
}

}  // namespace

ArrowReader::ArrowReader(ArrowArrayStream& stream) : stream_(stream) {
    require_success(stream_.get_schema(&stream_, &schema_));
}

void ArrowReader::require_success(int status) {
    if (status == 0) return;
    const char* cause = stream_.get_last_error(&stream_);
    throw std::invalid_argument(cause ? cause : std::strerror(status));
}

std::vector<std::string> ArrowReader::names() const {
    if (format() != "+s") return {""};
    std::vector<std::string> names;
    for (const ArrowSchema* child : std::span(schema_.children, schema_.n_children))
        names.push_back(child->name ? child->name : "");
    return names;
}

std::optional<std::pair<size_t, std::vector<Column>>> ArrowReader::next() {
    auto batch = std::make_shared<Held<ArrowArray>>(static_cast<ArrowArray&>(only_));
    if (stream_.release) require_success(stream_.get_next(&stream_, batch.get()));
    if (!batch->release) return std::nullopt;
    std::vector<Column> columns;
    if (format() != "+s") columns.push_back(column_of(schema_, *batch, 0, batch->length, batch));
    for (int64_t i = 0; format() == "+s" && i < schema_.n_children; ++i) {
        columns.push_back(column_of(*schema_.children[i], *batch->children[i], batch->offset,
                                    batch->length, batch));
        columns.back().valid_in_table = validity(*batch, batch->offset);
    }
    return std::pair(size_t(batch->length), std::move(columns));
}

void export_rows(SortedRows& sorted, const std::vector<std::string>& names, ArrowArrayStream& out) {
    static constexpr const char* kFormats[] = {"l", "L", "g", "U", "L"};  // by Type
    auto table = std::make_unique<Export>();
    std::vector<Word*> words;
    table->rows = sorted.size();
    for (size_t i = 0; i < names.size(); ++i) {
        Copy& copy = *table->columns.emplace_back(std::make_shared<Copy>());
        copy.name = names[i], copy.format = kFormats[int(sorted.types().at(i))];
        copy.buffers[1] = words.emplace_back(copy.words.extend(table->rows + 1));
    }
    sorted.fill(words);
    std::vector<std::string_view> symbols;
    std::vector<bool> are_utf8;
    for (Code code : sorted.symbols())
        are_utf8.push_back(is_utf8(symbols.emplace_back(sorted.values().symbol(code))));
    for (size_t i = 0; i < names.size(); ++i)
        if (sorted.types()[i] == Type::kSymbol)
            spell_out(*table->columns[i], symbols, are_utf8, sorted.workers());
    out = {callback<ArrowSchema, &Export::describe>, callback<ArrowArray, &Export::next>,
           [](ArrowArrayStream*) { return "out of memory"; },
           [](ArrowArrayStream* self) {
               delete static_cast<Export*>(self->private_data);
               self->release = nullptr;
           },
           table.release()};
}

}  // namespace hornbeam
