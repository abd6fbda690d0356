#include "io/file.h"

#include <unistd.h>

#include <system_error>

namespace hornbeam {
namespace {

constexpr size_t kPiece = 1 << 17;

// Returns how many bytes `move` has read or written.
size_t despite_signals(auto move) {
    for (;;) {
        if (ssize_t count = move(); count >= 0) return count;
        if (errno != EINTR) throw std::system_error(errno, std::generic_category());
    }
}

}  // namespace

size_t read_at(int descriptor, size_t offset, std::span<char> room, Workers& workers) {
    std::vector<size_t> ends(workers.count(), room.size());  // of the file, as each has found it
    workers.for_ranges(room.size(), kPiece, [&](unsigned worker, size_t at, size_t end) {
        for (size_t count = 1; count && at < end; at += count)
            count = despite_signals(
                [&] { return pread(descriptor, &room[at], end - at, offset + at); });
        if (at < end) ends[worker] = std::min(ends[worker], at);
    });
    return std::ranges::min(ends);
}

void write_all(int descriptor, std::span<const char> bytes) {
    while (!bytes.empty())
        bytes = bytes.subspan(
            despite_signals([&] { return write(descriptor, bytes.data(), bytes.size()); }));
}

}  // namespace hornbeam
