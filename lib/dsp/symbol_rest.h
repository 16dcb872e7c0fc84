// What is left of one FFT window while links are taken out of it.
#pragma once

#include "dsp/comb_transform.h"

#include <deque>
#include <map>
#include <optional>

namespace gr::ntnpos {

/// The window is seen at a *tuning*: the frequency, in cycles a sample, that is mixed to 0.
///
/// A link near the tuning is a Taylor series in time. The first term lies on the link's own
/// subcarriers, and is taken out there at once. The others are its ICI. They are summed over all
/// links, so that each power of time costs one FFT however many links and paths there are.
class symbol_rest {
public:
    /// In subcarriers. Farther from the tuning, a series costs more FFTs than a new tuning.
    static constexpr double reach_cycles = 0.03;

    /// Each of the `parts` holds every so-manyth subcarrier, and has a short FFT that runs only
    /// when it is needed. Their number must divide the FFT's size and every comb's stride.
    symbol_rest(const waveform& wave, int parts);

    /// The window must stay until the next call.
    void start(const sample* window);

    /// The comb's values, with zeros in its holes. They lie in `scratch`, or stay valid only until
    /// the next call.
    const sample* read(sample* scratch, const comb& symbol, double tuning);

    /// Takes out the window that `values` make, to within `tolerance` of its amplitude. Its ICI
    /// stays until `take_ici_out`, or until the tuning changes.
    void subtract(const sample* values, const comb& symbol, doppler shift, double tuning,
                  double tolerance);
    void take_ici_out();

    bool is_untouched() const;

    /// All that is left, as samples.
    const sample* in_time();

private:
    /// The sum of what was subtracted, for one power of time: as bins, and transformed.
    struct term {
        explicit term(int size) : transform(size) {}
        fft::fft_complex_rev transform;
        bool is_transformed = false; ///< Since it was last added to.
    };

    struct part {
        std::optional<fft::fft_complex_fwd> transform;
        bool holds_fold = false; ///< Its input is that of `d_now`, with no ICI taken out.
        bool holds_spectrum = false;
        std::deque<term> terms;
        int used_terms = 0, terms_out = 0; ///< The latter as of the last `take_ici_out`.
    };

    void tune(double tuning);
    void forget_parts();
    double frequency_of(int index) const;
    const sample* spectrum(int index);
    const sample* coupling(int parts_up, int power);

    int d_size, d_first_subcarrier, d_part_size;
    std::vector<part> d_parts;
    std::map<std::pair<int, int>, samples> d_couplings;
    samples d_changed;
    const sample *d_window = nullptr, *d_now = nullptr;
    double d_tuning = 0;
    complex d_start_phasor = 1; ///< Of the tuning, at the window's first sample.
};

} // namespace gr::ntnpos
