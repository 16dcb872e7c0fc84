// The channel's output samples that are planned but not yet written.
#pragma once

#include "blocks/helper_threads.h"
#include "dsp/delay_filter.h"
#include "link/multipath_filter.h"
#include "link/random.h"

namespace gr::ntnpos {

/// Each segment is its noise plus some delayed lines. None depends on another, so threads share
/// them, and the bits are the same for any number of threads.
class segment_batch {
public:
    segment_batch(const white_noise& noise, double noise_rms, double band);

    const delay_filter& filter() const { return d_filters.front(); }
    bool is_empty() const { return d_segments.empty(); }

    /// It holds as many segments as keep their lines in the cache.
    bool is_full() const;

    /// Plans the output samples [first, first + count), which go to `out`.
    void add_segment(sample* out, std::int64_t first, int count);

    /// To the last segment. The line must keep those samples until they are written.
    void add_line(const sample_buffer& line, const segment& part, double gain);

    /// They are run before any line is read.
    void add_jobs_of(multipath_filter& filter);

    /// Writes all segments, turns them by the phase noise, and forgets them.
    void write(helper_threads& helpers, phase_noise& oscillator);
    void clear();

private:
    struct delayed_line {
        const sample_buffer* samples;
        segment part;
        double gain;
    };

    struct planned {
        sample* out;
        std::int64_t first;
        int count, first_line, end_line;
    };

    void run_multipath_jobs(helper_threads& helpers);

    white_noise d_noise;
    double d_noise_rms;
    std::vector<delay_filter> d_filters; ///< For each worker.
    std::vector<planned> d_segments;
    std::vector<delayed_line> d_lines;
    std::vector<multipath_filter*> d_multipath;
};

} // namespace gr::ntnpos
