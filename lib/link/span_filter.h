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

        /// Where the output ends, of an input that ends there.
        std::int64_t end_of(std::int64_t input_end) const {
            return input_end + first_lag + taps - 1;
        }
    };

    std::vector<cluster> clusters;
    int nodes = 0;
    samples values; ///< Clusters x streams x nodes x taps.
};

/// A job's sum within a stream that all jobs add to. What lies past the earlier jobs' samples is
/// its own, and is written at once. The rest waits, so that every sample is summed in the jobs'
/// order.
class job_output {
public:
    /// Call for each job in turn, with the end of the samples that it will add to.
    void claim(sample_buffer& stream, std::int64_t end);

    /// Jobs may do this at the same time, once all have made their claims.
    void add(std::int64_t first, const sample* values, int count);

    /// Call for each job in turn, once all have run.
    void add_the_rest();

private:
    sample_buffer* d_stream = nullptr;
    std::int64_t d_own_begin = 0, d_written_end = 0;
    std::vector<std::pair<std::int64_t, int>> d_waiting; ///< Each part's first sample and count.
    samples d_waiting_values;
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
    job_output out;

    void claim_output(sample_buffer& stream);
};

class span_filter {
public:
    explicit span_filter(int fft_size) : d_size(fft_size), d_forward(d_size), d_inverse(d_size) {}

    /// Adds to the job's `out`.
    void run(span_job& job, const std::vector<sample_buffer>& streams);

private:
    void find_responses(const span_taps& taps, int streams);

    int d_size;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    samples d_responses; ///< Clusters x streams x nodes x bins.
    samples d_sums;      ///< The bins of each cluster but the first.
};

} // namespace gr::ntnpos
