#include "dsp/window_resampler.h"

#include "dsp/kernels.h"
#include "dsp/matrices.h"

namespace gr::ntnpos {
namespace {

constexpr int longest_reach = 16; // More taps cost as much as the FFTs that they save.
constexpr int tones = 64;
constexpr double out_of_band_weight = 1e-11; // Keeps the gain outside the band from soaring.

} // namespace

// A tap of the first derivative weighs the difference of two samples, and one of the second their
// sum less twice the middle one. Each is divided by the factorial of its order.
window_resampler::derivative::derivative(int order, int reach, double band) {
    matrix responses(tones, reach), wanted(tones, 1);
    for (int tone = 0; tone < tones; ++tone) {
        const double radians = 2 * pi * band * (tone + 0.5) / tones;
        wanted(tone) = order == 1 ? radians : -square(radians) / 2;
        for (int t = 0; t < reach; ++t)
            responses(tone, t) =
                2 * (order == 1 ? std::sin(radians * (t + 1)) : std::cos(radians * (t + 1)) - 1);
    }
    const matrix best = positive_inverse(column_products(responses, responses), out_of_band_weight)
                            .lazyProduct(column_products(responses, wanted));
    taps.assign(best.data(), best.data() + reach);
    error = (responses.lazyProduct(best) - wanted).norm() / std::sqrt(tones);
}

window_resampler::window_resampler(int fft_size, double band)
    : d_size(fft_size), d_band(band), d_out(fft_size) {
    for (int reach = 1; reach <= longest_reach && d_size >= 2 * longest_reach; ++reach)
        d_choices.emplace_back(derivative(1, reach, band), derivative(2, reach, band));
}

// The move runs evenly from -farthest to farthest, so the RMS of its power p is that of the
// farthest over the root of 2 p + 1. The same holds for the frequency.
bool window_resampler::prepare(double stretch, double tolerance) {
    d_rate = stretch / (1 - stretch);
    const double farthest = std::abs(d_rate) * d_size / 2;
    const double third_order = std::pow(2 * pi * d_band * farthest, 3) / 6 / 7;
    for (d_chosen = 0; d_chosen < count_of(d_choices); ++d_chosen) {
        const auto& [first, second] = d_choices[d_chosen];
        if (square(first.error * farthest) / 3 + square(second.error * square(farthest)) / 5 +
                square(third_order) <=
            square(tolerance))
            return true;
    }
    return false;
}

const sample* window_resampler::resample(const sample* window, double cycles_per_sample) {
    const auto& [first, second] = d_choices[d_chosen];
    const auto write = [&, odd = first.taps.data(), even = second.taps.data(),
                        reach = count_of(first.taps)](int at, const sample* in, int count) {
        kernels::move_slightly(&d_out[at], in, count, odd, even, reach,
                               d_rate * (at - (d_size - 1) / 2.0), d_rate);
    };
    constexpr int edge = longest_reach;
    write(edge, window + edge, d_size - 2 * edge);

    const sample later(turn(cycles_per_sample * d_size));
    sample around_end[4 * edge];
    for (int k = 0; k < 2 * edge; ++k) {
        around_end[k] = window[d_size - 2 * edge + k];
        around_end[2 * edge + k] = window[k] * later;
    }
    write(d_size - edge, around_end + edge, edge);
    for (sample& value : around_end)
        value *= std::conj(later);
    write(0, around_end + 2 * edge, edge);
    return d_out.data();
}

} // namespace gr::ntnpos
