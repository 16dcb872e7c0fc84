#pragma once

#include "dsp/interpolator.h"
#include "dsp/quadratic.h"
#include "link/living_paths.h"
#include "link/span_filter.h"

#include <deque>

namespace gr::ntnpos {

/// Sums all of a link's paths into one stream, which then needs only the reference path's delay.
///
/// The paths make one filter, whose taps change slowly. Its response is found at a few times in
/// each symbol, the nodes, and is a polynomial in time between them. It is applied by FFTs, block
/// by block, so a further path costs a few taps for each symbol, and nothing for each sample.
class multipath_filter {
public:
    /// `band` is the signal's highest frequency, as a share of the sample rate.
    multipath_filter(const link_network& net, living_paths paths, int streams, double band,
                     int workers);

    const living_paths& paths() const { return d_paths; }

    /// Begins to make the output [begin, end), which arrives at about that network time. Returns
    /// the input samples [begin, end) that `plan` and the jobs will read.
    std::pair<std::int64_t, std::int64_t> prepare(std::int64_t begin, std::int64_t end,
                                                  double time_s);

    /// Adds the jobs that make that output. They read the streams later.
    void plan(const std::vector<sample_buffer>& streams);

    /// Returns their number. They may run in any order, and each worker may run one at a time.
    int start_jobs();
    void run(int job, int worker);

    /// Once all have run, completes the output and forgets them.
    void collect();
    void forget_jobs() { d_job_count = 0; }

    /// The samples that the jobs read and write.
    std::int64_t held_samples() const;

    const sample_buffer& output() const { return d_output; }

    /// All of the output from this sample on is zero.
    bool is_silent_from(std::int64_t index) const { return index >= d_sound_end; }

private:
    /// One path through the present piece.
    struct echo {
        const path_gain* gain;
        quadratic excess_s; ///< By the samples since the piece's begin.
        int first_lag, last_lag;
    };

    struct cluster : span_taps::cluster {
        int first_echo, end_echo;
    };

    void enter_piece();
    void gather_clusters();
    double turn_rad_per_sample(const echo& one) const;
    int terms_for(int samples) const;
    void enter_span(std::int64_t begin);
    void add_taps(sample* taps, const cluster& group, int stream, double place);
    void add_weights(std::vector<float>& weights, int count, int terms) const;
    void plan_block(int count);

    const link_network& d_network;
    living_paths d_paths;
    int d_streams, d_size;
    interpolator d_interpolator;
    std::deque<span_filter> d_workers;
    const std::vector<sample_buffer>* d_input = nullptr;
    std::vector<span_job> d_jobs; ///< Those past `d_job_count` are kept for their memory.
    int d_job_count = 0;
    sample_buffer d_output;
    std::int64_t d_next = INT64_MIN, d_until = 0; ///< The input that is yet to be filtered.
    std::int64_t d_sound_end = INT64_MIN, d_output_end = 0;
    std::pair<double, double> d_excess_range_s; ///< Of the paths, at about `d_range_time_s`.
    double d_range_time_s = -HUGE_VAL;

    piece d_piece{INT64_MIN, INT64_MIN};
    std::vector<echo> d_echoes;
    std::vector<cluster> d_clusters;
    int d_longest_span = 0, d_longest_block = 0;

    /// The part of the piece that the responses cover: all of it, unless paths turn very fast.
    std::int64_t d_span_end = 0;
    std::vector<double> d_nodes; ///< In samples since the piece's begin.
    std::shared_ptr<span_taps> d_taps;
};

} // namespace gr::ntnpos
