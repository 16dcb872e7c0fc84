// Undoes the stretch that the receiver's clock gives to all links alike.
#pragma once

#include "dsp/numbers.h"

namespace gr::ntnpos {

/// Within a window, a stretch moves each sample by a small part of their spacing. So the signal's
/// first two derivatives give its value there, and each needs only a few taps.
class window_resampler {
public:
    /// `band` is the signal's highest frequency, as a share of the sample rate.
    window_resampler(int fft_size, double band);

    /// False if it cannot undo that stretch to within `tolerance` of the amplitude.
    bool prepare(double stretch, double tolerance);

    /// The result is valid until the next call. Beyond its ends, the window is taken to repeat,
    /// turned by that frequency.
    const sample* resample(const sample* window, double cycles_per_sample);

private:
    /// Least-squares taps for one derivative, and their RMS error on a signal of unit power.
    struct derivative {
        derivative(int order, int reach, double band);
        std::vector<float> taps;
        double error;
    };

    int d_size;
    double d_band;
    std::vector<std::pair<derivative, derivative>> d_choices; ///< The shortest first.
    int d_chosen = 0;
    double d_rate = 0;
    samples d_out;
};

} // namespace gr::ntnpos
