// All that the estimator holds for one transmitter.
#pragma once

#include "estimation/coarse_search.h"
#include "estimation/symbol_reducer.h"
#include "sync/frame_header.h"

namespace gr::ntnpos {

struct link_state {
    /// A fitted gain of this power over its variance arises from noise less than once in a million
    /// frames, counting every delay, direction and Doppler that is searched.
    static constexpr double detection_threshold = 36;

    link_state(const network& net, link_kind kind, signal_model which)
        : model(net, kind, which), reducer(model), fit(model), search(model) {}
    link_state(const link_state&) = delete;

    /// Moves the paths on from the last frame to this one.
    void carry_over(const frame_header& last, const frame_header& now);

    /// Fits each path to its moments. True if that moved none by more than `tolerance_radians`
    /// of phase, so that the moments need not be taken again.
    bool refit(double tolerance_radians);

    bool detected() const;
    const path& strongest() const;

    /// The earliest path that is no mere ripple beside the strongest.
    const path& first() const;

    /// The share of the comb's power that the fitted paths explain.
    double explained() const;

    /// The mean power of the paths on a subcarrier.
    double power() const;

    /// The first path, as the positioning sink takes it.
    link_measurement report(const frame_header& header, double noise_power) const;

    path_model model;
    symbol_reducer reducer;
    path_fit fit;
    coarse_search search;

    std::vector<path> paths;
    unknowns guess{};          ///< Where to look when there is no path yet.
    double last_explained = 0; ///< `explained()` in the last frame.
    bool aliased = false;
    double leftover_samples = 0;
    double unresolvable_echo = 0; ///< The relative power of an echo that could not be fitted.
};

} // namespace gr::ntnpos
