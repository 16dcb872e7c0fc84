// One propagation path as the estimator sees it.
#pragma once

#include "dsp/linear_algebra.h"

#include <array>

namespace gr::ntnpos {

/// A path's unknowns, at the middle of the frame. They begin in the order of `observable`.
namespace unknown {
enum : int {
    delay,     ///< Samples after the start that the synchronizer assumed.
    rate,      ///< The lag's slope, less what the transmitter precompensates.
    curvature, ///< The lag's second derivative, per second.
    column,
    row,
    column_rate,
    row_rate,
    gain_rate,
    extra_drift, ///< Drift of the delay that the carrier does not share.
    gain_re,
    gain_im,
    count
};
} // namespace unknown

using unknowns = std::array<double, unknown::count>;

/// What one symbol says of a path. Its comb is fitted as the pilots, delayed by `delay_samples`,
/// times `gain + slope (-j 2 pi subcarrier / fft_size)`; so slope / gain is the further delay.
struct symbol_moments {
    double delay_samples = 0;
    complex gain, slope;
    double gain_variance = 0, slope_variance = 0; ///< For a noise power of 1 on each subcarrier.
};

struct fit_quality {
    double detection = 0; ///< The fitted gain's power over its variance.
    double explained = 0; ///< The share of the moments' energy that the fit explains.
    double misfit = 0;    ///< The share that neither the fit nor noise explains.
    double cost = 0;      ///< The weighted sum of squares.
    double amplitude_misfit = 0;

    /// The imaginary part of the delay, in samples: a tilt of the amplitude across the band.
    double tilt = 0, tilt_variance = 0;
};

struct path {
    unknowns value{};
    std::vector<symbol_moments> symbols;
    square_matrix<double> covariance{unknown::count};
    fit_quality quality;
    bool ambiguous = false;

    /// In units of the power on a subcarrier.
    double energy = 0;
};

/// The power left on a subcarrier once a link's paths are taken out.
struct link_noise {
    std::vector<double> by_symbol; ///< `typical`, or more where a symbol stands out.
    double typical = 0;
    double mean = 0;
    int damaged_symbols = 0;
};

} // namespace gr::ntnpos
