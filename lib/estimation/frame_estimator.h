// One frame's samples to an estimate for each link heard. Blocks, sweeps and bounds all use this.
#pragma once

#include "estimation/echo_search.h"
#include "estimation/link_estimate.h"
#include "estimation/link_search.h"

#include <memory>

namespace gr::ntnpos {

class frame_estimator {
public:
    /// Estimators may share a network, whose pilots are large.
    frame_estimator(std::shared_ptr<const link_network> net, signal_model model, bool correct_cfo);
    frame_estimator(const link_network& net, signal_model model, bool correct_cfo)
        : frame_estimator(std::make_shared<link_network>(net), model, correct_cfo) {}
    frame_estimator(const frame_estimator&) = delete;

    /// Follows each link from the last frame where that still fits, and searches for the others.
    frame_estimate estimate(const frame_samples& frame, const frame_header& header);

    /// The next frame owes nothing to the ones before.
    void reset();

    /// For a frame without noise: the fit, with the covariance that the misspecified bound gives
    /// it at this noise power per sample. `guided` starts from a better model's fit, for a model
    /// whose own search no longer finds the signal.
    frame_estimate misspecified_bound(const frame_samples& frame, const frame_header& header,
                                      double noise_power, bool guided);

    /// The first link's power against delay, in samples after the frame's assumed start.
    std::vector<std::array<double, 2>> profile(const frame_samples& frame,
                                               const frame_header& header);

    const link_network& network() const { return d_network; }
    const frame_layout& layout() const { return d_layout; }

private:
    /// When a link that is not heard is next looked for.
    struct back_off {
        int misses = 0;
        int frames_left = 0;
        bool may_be_back = false; ///< So it is looked for nearby, in spite of its wait.
        double failed_height = 0; ///< Its `peak_height` in the frame of the last search.
    };

    void start_frame(const frame_samples& frame, const frame_header& header);
    bool can_follow(const link_state& link, const frame_header& header) const;
    void follow(const frame_header& header);
    void search(const frame_header& header);
    void find(const link_list& due, const link_list& far, const frame_header& header);
    void end_waits();
    void settle_heard(double tolerance_radians, int most_passes, profiling wanted);
    double doppler_span_hz(const frame_header& header) const;
    frame_estimate report(const frame_samples& frame, const frame_header& header) const;

    std::shared_ptr<const link_network> d_shared_network;
    const link_network& d_network;
    frame_layout d_layout;
    signal_model d_model;
    effects d_effects;
    bool d_correct_cfo;
    std::vector<std::unique_ptr<link_state>> d_links;
    std::vector<back_off> d_back_offs;
    link_list d_heard;
    std::optional<std::int64_t> d_watched_frame; ///< The last that got more than a glance.
    frame_passes d_passes;
    link_search d_search;
    echo_search d_echoes;
};

} // namespace gr::ntnpos
