#pragma once

#include "dsp/kernels.h"

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace gr::ntnpos {

/// What a delay line keeps behind its reader, for a delay that a message lengthens.
constexpr int delay_history_samples = 512;

inline bool is_zero(const sample* values, int count) {
    return values[0] == sample{} && !std::memcmp(values, values + 1, (count - 1) * sizeof(sample));
}

/// A stretch of a stream, contiguous in memory and addressed by the samples' place in the stream.
class sample_buffer {
public:
    std::int64_t begin() const { return d_begin; }
    std::int64_t end() const { return d_end; }
    const sample* at(std::int64_t index) const { return d_storage.data() + (index - d_origin); }
    sample* at(std::int64_t index) { return d_storage.data() + (index - d_origin); }

    /// Room for `count` more samples, which the caller fills.
    sample* extend(std::int64_t count) {
        // Starting over as soon as that is cheap keeps the memory in use small, and in the cache.
        const bool is_cheap = d_begin - d_origin > 8 * (d_end - d_begin);
        if (is_cheap || d_end + count - d_origin > static_cast<std::int64_t>(d_storage.size())) {
            if (d_begin != d_origin)
                std::move(at(d_begin), at(d_end), d_storage.data());
            d_origin = d_begin;
            // Twice the need, so that samples are moved less often than they are written.
            d_storage.resize(
                std::max<std::size_t>(d_storage.size(), 2 * (d_end - d_begin + count)));
        }
        d_end += count;
        return d_storage.data() + (d_end - count - d_origin);
    }

    void extend_with_zeros(std::int64_t count) { std::fill_n(extend(count), count, sample{}); }

    /// Adds to the samples [first, first + count), but for those forgotten. None is past the end.
    void add(std::int64_t first, const sample* values, int count) {
        const auto lost = static_cast<int>(std::clamp<std::int64_t>(d_begin - first, 0, count));
        if (lost < count)
            kernels::taper(at(first + lost), at(first + lost), values + lost, count - lost, 1, 0,
                           0);
    }

    /// Forgets what lies before `index`. Past the end, the buffer starts afresh there.
    void discard_before(std::int64_t index) {
        if (index >= d_end)
            restart_at(index);
        d_begin = std::max(d_begin, index);
    }

    void restart_at(std::int64_t index) { d_origin = d_begin = d_end = index; }

private:
    samples d_storage;
    std::int64_t d_origin = 0, d_begin = 0, d_end = 0;
};

} // namespace gr::ntnpos
