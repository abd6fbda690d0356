// Arrow's C data and stream interfaces, which need no Arrow library on this side.
#pragma once

#include "io/column.h"
#include "io/sorted_rows.h"

namespace hornbeam {

// The interface fixes the layout of these three. Whoever holds one must call its `release`.
struct ArrowSchema {
    const char *format, *name, *metadata;
    int64_t flags, n_children;
    ArrowSchema **children, *dictionary;
    void (*release)(ArrowSchema*);
    void* private_data;
};

struct ArrowArray {
    int64_t length, null_count, offset, n_buffers, n_children;
    const void** buffers;
    ArrowArray **children, *dictionary;
    void (*release)(ArrowArray*);
    void* private_data;
};

struct ArrowArrayStream {
    int (*get_schema)(ArrowArrayStream*, ArrowSchema*);
    int (*get_next)(ArrowArrayStream*, ArrowArray*);
    const char* (*get_last_error)(ArrowArrayStream*);
    void (*release)(ArrowArrayStream*);
    void* private_data;
};

// Releases one of the three, unless someone has moved it out.
template <class T>
struct Held : T {
    Held() : T{} {}
    explicit Held(T& from) : T(std::exchange(from, T{})) {}
    Held(const Held&) = delete;
    ~Held() {
        if (this->release) this->release(this);
    }
};

// Reads a stream, or one array. Anything but a struct counts as a table of one column.
class ArrowReader {
public:
    explicit ArrowReader(ArrowArrayStream& stream);
    ArrowReader(ArrowSchema& schema, ArrowArray& array) : schema_(schema), only_(array) {}

    std::string format() const { return schema_.format; }
    std::vector<std::string> names() const;
    // The number of rows in the next batch, and its columns.
    std::optional<std::pair<size_t, std::vector<Column>>> next();

private:
    void require_success(int status);

    Held<ArrowArrayStream> stream_;
    Held<ArrowSchema> schema_;
    Held<ArrowArray> only_;
};

// Makes `out` a stream of one batch, which owns a copy of the first `names.size()` columns.
void export_rows(SortedRows& sorted, const std::vector<std::string>& names, ArrowArrayStream& out);

}  // namespace hornbeam
