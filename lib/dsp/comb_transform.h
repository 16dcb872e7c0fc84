// Between an FFT window and the subcarriers of one comb. The FFTs are shorter than the window by
// the factor that it has in common with the comb's stride.
#pragma once

#include "dsp/pilots.h"

#include <gnuradio/fft/fft.h>

namespace gr::ntnpos {

/// How a symbol is shifted and stretched about the middle of its window.
struct doppler {
    double cycles_per_sample = 0;
    double stretch = 0; ///< Samples of delay gained with each sample.

    /// The shift of a subcarrier at that frequency. Both are in cycles a sample.
    double at(double frequency) const { return cycles_per_sample - stretch * frequency; }

    /// What is left once a window is resampled to undo that stretch.
    doppler less(double undone) const {
        return {cycles_per_sample / (1 - undone), (stretch - undone) / (1 - undone)};
    }
};

/// With x = k - (N - 1) / 2, the comb values S make the window
/// y[k] = exp(j 2 pi cycles_per_sample x) sum over n of S[n] exp(j 2 pi n (k - stretch x) / N).
class comb_transform {
public:
    comb_transform(int fft_size, int stride);

    /// The comb's values in a window, valid until the next call; zero in the comb's holes.
    /// It takes the stretch only at the comb's middle, so it is exact only without one.
    sample* analyze(const sample* window, const comb& symbol, doppler shift);

    /// The match with `expected` of the window times x / N. Over the plain match, its real part
    /// says where in the window the symbol lies, and its imaginary part how it turns.
    complex time_moment(const sample* window, const sample* expected, const comb& symbol,
                        doppler shift);

    /// out = gain times the window of `values`, with no stretch.
    void synthesize(sample* out, const sample* values, const comb& symbol, double cycles_per_sample,
                    complex gain);

    /// out = base + gain times the samples [first, first + count) of `values`, to within
    /// `tolerance` of their amplitude. They may reach beyond the window, at whose first sample
    /// `out` and `base` point.
    void synthesize_span(sample* out, const sample* base, const sample* values, const comb& symbol,
                         doppler shift, complex gain, double tolerance, int first, int count);

    /// The pilots of a symbol that starts `delay_samples` into the window, times `gain`.
    void delay_pilots(sample* out, const comb& symbol, double delay_samples,
                      complex gain = 1) const;

private:
    complex first_phasor(const comb& symbol, doppler shift, double& cycles_per_sample) const;
    const sample* inverse_fft(const sample* values, int count);

    int d_size, d_folded_size;
    int d_bins_apart; ///< The comb's stride in the short FFT.
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    samples d_terms, d_series;
};

} // namespace gr::ntnpos
