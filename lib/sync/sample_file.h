// A plain recording, of which any thread may read any part.
#pragma once

#include "dsp/numbers.h"

#include <cstdint>

namespace gr::ntnpos {

/// Zeros take the place of samples that are not finite, or absurdly large. `out` may be `in`.
void copy_finite(sample* out, const sample* in, std::int64_t count);

class sample_file {
public:
    struct format {
        std::int64_t byte_offset = 0, samples = 0;
        double int16_scale = 0; ///< Pairs of 16-bit integers are multiplied by this; 0 for floats.
    };

    /// It keeps a descriptor of its own for the file.
    sample_file(int descriptor, const format& stored);
    sample_file(const sample_file&) = delete;
    ~sample_file();

    std::int64_t size() const { return d_format.samples; }

    /// The finite samples [first, first + count), with zeros beyond the file's ends.
    void read(sample* out, std::int64_t first, std::int64_t count) const;

private:
    void read_bytes(void* out, std::int64_t offset, std::int64_t count) const;

    int d_descriptor;
    format d_format;
};

} // namespace gr::ntnpos
