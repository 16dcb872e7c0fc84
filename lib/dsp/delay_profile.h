#pragma once

#include "dsp/pilots.h"

#include <gnuradio/fft/fft.h>

namespace gr::ntnpos {

/// Power against delay, summed over symbols. Power, because beams and Doppler cancel a coherent
/// sum.
class delay_profile {
public:
    struct peak {
        double delay_samples = 0;
        double power = 0;
    };

    /// A `tapered` profile has wider peaks and almost no sidelobes.
    delay_profile(int fft_size, const pilots& sent, bool tapered);

    void clear();

    /// Adds one symbol. Delays count from that of `reference`, its pilots as expected.
    void add(const sample* reference, const sample* received, int count, double weight);

    int symbols() const { return d_symbols; }

    /// Delays span half the pilots' alias each way, in this many steps.
    int size() const { return 2 * d_reach + 1; }
    double delay_samples(int step) const { return (step - d_reach) * d_step_samples; }
    double power(int step) const { return d_power[bin_of(step)]; }

    /// The highest local maxima, highest first; at least one.
    std::vector<peak> peaks(int most) const;

    /// The mean power where there is no path.
    double floor() const;

private:
    int bin_of(int step) const { return (step - d_reach) & (count_of(d_power) - 1); }
    int skip_up_to(float level, int step) const;

    fft::fft_complex_rev d_inverse;
    double d_step_samples;
    int d_reach;
    int d_symbols = 0;
    std::vector<float> d_taper;
    volk::vector<float> d_power;
};

/// A sum of `looks` noise powers, each of mean 1, exceeds this level in any of `cells` places
/// with at most the given probability (the Chernoff bound).
double noise_ceiling(int looks, double cells, double probability);

} // namespace gr::ntnpos
