#include "sync/sample_file.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <cerrno>
#include <system_error>

#include <fcntl.h>
#include <unistd.h>

namespace gr::ntnpos {
namespace {

constexpr float largest_sample = 1e12f; // Its square, summed over a frame, still fits a float.
constexpr std::int64_t piece_samples = 1 << 15; // They are checked while still in the cache.

[[noreturn]] void fail() {
    throw std::system_error(errno, std::generic_category(), "cannot read the recording");
}

} // namespace

void copy_finite(sample* out, const sample* in, std::int64_t count) {
    const double energy = kernels::energy(in, static_cast<int>(count), out == in ? nullptr : out);
    if (!(energy < 0.5 * square(largest_sample)))
        std::replace_if(
            out, out + count, [](sample value) { return !(std::abs(value) < largest_sample); },
            sample{});
}

sample_file::sample_file(int descriptor, const format& stored)
    : d_descriptor(fcntl(descriptor, F_DUPFD_CLOEXEC, 0)), d_format(stored) {
    if (d_descriptor < 0)
        fail();
}

sample_file::~sample_file() { close(d_descriptor); }

// A file that was cut short meanwhile ends in silence.
void sample_file::read_bytes(void* out, std::int64_t offset, std::int64_t count) const {
    auto* bytes = static_cast<char*>(out);
    for (std::int64_t done = 0; done < count;) {
        const auto got =
            pread(d_descriptor, bytes + done, count - done, d_format.byte_offset + offset + done);
        if (got < 0 && errno != EINTR)
            fail();
        if (got == 0)
            return std::fill(bytes + done, bytes + count, 0);
        done += std::max<std::int64_t>(got, 0);
    }
}

void sample_file::read(sample* out, std::int64_t first, std::int64_t count) const {
    const std::int64_t begin = std::clamp<std::int64_t>(-first, 0, count);
    const std::int64_t end = std::clamp(size() - first, begin, count);
    std::fill(out, out + begin, sample{});
    std::fill(out + end, out + count, sample{});
    for (std::int64_t done = begin, piece; done < end; done += piece) {
        piece = std::min(piece_samples, end - done);
        if (d_format.int16_scale == 0) {
            read_bytes(out + done, (first + done) * sizeof(sample), piece * sizeof(sample));
            copy_finite(out + done, out + done, piece);
            continue;
        }
        std::int16_t pairs[piece_samples][2];
        read_bytes(pairs, (first + done) * sizeof pairs[0], piece * sizeof pairs[0]);
        const auto scale = static_cast<float>(d_format.int16_scale);
        for (std::int64_t k = 0; k < piece; ++k)
            out[done + k] = sample(pairs[k][0], pairs[k][1]) * scale;
    }
}

} // namespace gr::ntnpos
