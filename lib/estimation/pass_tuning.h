// At which frequency, and with which stretch undone, the links of a pass are measured.
#pragma once

#include "dsp/window_resampler.h"
#include "estimation/visit_order.h"

namespace gr::ntnpos {

/// Starts the links' reducers for a pass. The strongest link comes first.
///
/// At its own tuning, and with its stretch undone, the strongest link leaks nothing. Often no link
/// need then be taken out at all.
class pass_tuning {
public:
    /// Powers on a subcarrier.
    struct levels {
        double noise, noise_floor, allowed_error;
    };

    /// Each link at its own tuning, as in windows of its own.
    static visit_order start_apart(const link_list& links, const levels& power);

    /// For links that share their windows.
    visit_order start_shared(const link_list& links, const levels& power);

    /// A shared window as the reducers expect it, valid until the next call.
    const sample* resampled(const sample* window);

private:
    std::optional<double> stretch_to_undo(const link_state& strongest, double allowed_error);

    std::optional<window_resampler> d_resampler;
    bool d_resamples = false; ///< In this pass.
    double d_tuning = 0;
};

} // namespace gr::ntnpos
