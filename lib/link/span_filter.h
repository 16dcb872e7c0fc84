// The FFTs of a `multipath_filter`, apart from its paths, so that any thread can do them.
#pragma once

#include "dsp/sample_buffer.h"

#include <gnuradio/fft/fft.h>

#include <memory>

namespace gr::ntnpos {

/// A filter's taps at a few times, the nodes, within a span of its input.
struct span_taps {
    /// Echoes that are near enough in delay to share an FFT. Nearly always there is just one.
    struct cluster {
        int first_lag, taps;
    };

    std::vector<cluster> clusters;
    int nodes = 0;
    samples values; ///< Clusters x streams x nodes x taps.
};

/// Some blocks of one span.
struct span_job {
    struct block {
        std::int64_t first;
        int count, terms;
    };

    std::shared_ptr<const span_taps> taps;
    std::vector<block> blocks;
    std::vector<float> weights; ///< Of the nodes: blocks x powers of the time within each x nodes.
    samples out;                ///< Blocks x clusters x the FFT's size.

    /// Adds `out` to the stream, each block at its place.
    void add_to(sample_buffer& stream, int fft_size) const;
};

class span_filter {
public:
    explicit span_filter(int fft_size) : d_size(fft_size), d_forward(d_size), d_inverse(d_size) {}

    /// Writes the job's `out`.
    void run(span_job& job, const std::vector<sample_buffer>& streams);

private:
    void find_responses(const span_taps& taps, int streams);

    int d_size;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    samples d_responses; ///< Clusters x streams x nodes x bins.
};

} // namespace gr::ntnpos
