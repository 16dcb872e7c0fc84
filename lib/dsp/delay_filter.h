// The kernel of both channels: a delay and a carrier phase that change with every sample.
#pragma once

#include "dsp/sample_buffer.h"

#include <vector>

namespace gr::ntnpos {

/// A quantity over the samples k = 0, 1, ... of a segment.
struct quadratic {
    double value = 0, slope = 0, curvature = 0;

    double at(double k) const { return value + k * (slope + k * curvature); }
    double slope_at(double k) const { return slope + 2 * k * curvature; }
    quadratic operator*(double factor) const {
        return {value * factor, slope * factor, curvature * factor};
    }

    /// The parabola through f(0), f(length / 2) and f(length).
    template <typename Function>
    static quadratic through(Function f, double length) {
        const double start = f(0), middle = f(length / 2) - start, end = f(length) - start;
        return {start, (4 * middle - end) / length, 2 * (end - 2 * middle) / square(length)};
    }
};

/// Output samples [first, first + count), and how one path reaches them.
struct segment {
    std::int64_t first = 0;
    int count = 0;
    quadratic delay_samples;
    quadratic phase_cycles;

    /// The place in the input stream that output sample `first + k` shows.
    double source_at(double k) const {
        return static_cast<double>(first) + k - delay_samples.at(k);
    }
};

/// A least-squares interpolator, about -100 dB from the ideal one within its band.
class delay_filter {
public:
    static constexpr double widest_band = 0.45;

    /// `band` is the signal's highest frequency, as a share of the sample rate.
    explicit delay_filter(double band);

    /// The input samples [begin, end) that a segment reads.
    std::int64_t input_begin(const segment& part) const;
    std::int64_t input_end(const segment& part) const;

    /// Adds the delayed and turned input, times `gain`, to `out`.
    void add(sample* out, const sample_buffer& input, const segment& part, double gain);

private:
    void set_fraction(double fraction, double fraction_per_sample);

    int d_reach;
    std::vector<std::vector<float>> d_polynomial; ///< For each power of the fraction, the taps.
    std::vector<float> d_taps, d_slopes;
    samples d_filtered;
};

} // namespace gr::ntnpos
