// One frame's FFT windows to a measurement. The blocks, the sweeps and the bounds all use this.
#pragma once

#include "estimation/echo_search.h"

#include <memory>
#include <optional>

namespace gr::ntnpos {

class frame_estimator {
public:
    /// A network without satellite pilots stands for one transmitter that is not ours.
    frame_estimator(const network& net, signal_model model, bool correct_cfo);

    /// Starts from the last frame's result where that still fits, and searches otherwise.
    measurement estimate(const sample* windows, const frame_header& header);

    /// The next frame owes nothing to the ones before.
    void reset();

    /// For a frame without noise: the fit, with the covariance that the misspecified bound gives
    /// it at this noise power per sample. `guided` starts from a better model's fit, for a model
    /// whose own search no longer finds the signal.
    measurement misspecified_bound(const sample* windows, const frame_header& header,
                                   double noise_power, bool guided);

    /// The first link's power against delay, in samples after the frame's assumed start.
    std::vector<std::array<double, 2>> profile(const sample* windows, const frame_header& header);

    int frame_samples() const;

private:
    void start_frame(const sample* windows, const frame_header& header);
    bool follow(const frame_header& header);
    void acquire(double span_hz);
    void fit_from_better_model(const sample* windows, const frame_header& header);
    void find_first_path(link_state& link, const frame_passes::link_list& active, double span_hz);
    measurement report(const sample* windows, const frame_header& header) const;

    network d_network;
    signal_model d_model;
    effects d_effects;
    bool d_correct_cfo;
    std::vector<std::unique_ptr<link_state>> d_links;
    frame_passes::link_list d_by_strength;
    frame_passes d_passes;
    echo_search d_echoes;
    std::optional<frame_header> d_last;
};

} // namespace gr::ntnpos
