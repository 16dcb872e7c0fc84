#include "estimation/front_end.h"

#include "dsp/kernels.h"

#include <Eigen/Core>
#include <volk/volk.h>

#include <algorithm>
#include <utility>

namespace gr::ntnpos {
namespace {

constexpr double significant = 100;   // Times the energy that the rest would show by chance.
constexpr double smallest = 1e-9;     // Of the signal's energy. Less is the rounding of float sums.
constexpr double largest_image = 0.5; // No radio is more unbalanced, so the fit must be wrong.
constexpr double extremes_by_chance = 16; // Coarse samples share their highest value unclipped.

// The middle eighth of the windows, as an even number of samples.
samples middle_of(const frame_layout& layout, const frame_samples& frame) {
    const int size = layout.fft_size(), count = (layout.window_samples() + 15) / 16 * 2;
    window_reader windows(layout);
    windows.start(frame);
    samples middle;
    middle.reserve(count);
    for (int at = layout.window_samples() * 7 / 16, run; count_of(middle) < count; at += run) {
        const sample* from = windows.at(at / size) + at % size;
        run = std::min(size - at % size, count - count_of(middle));
        middle.insert(middle.end(), from, from + run);
    }
    return middle;
}

} // namespace

const sample* front_end::correct(sample* scratch, const sample* window, int count) const {
    if (d_dc == 0.0 && d_image == 0.0)
        return window;
    const sample dc(d_dc), image(d_image);
    std::transform(window, window + count, scratch, [&](sample value) {
        return value == sample{} ? value : value - image * std::conj(value) - dc; // Gaps stay zero.
    });
    return scratch;
}

void front_end::observe(const sample* window, const sample* rest, int count) {
    sample sum, mirrored;
    volk_32fc_accumulator_s32fc_u(&sum, rest, count);
    volk_32fc_x2_dot_prod_32fc_u(&mirrored, rest, window, count);
    d_sums.rest += sum;
    d_sums.mirrored += mirrored;
    d_sums.rest_energy += kernels::energy(rest, count);
    d_sums.window_energy += kernels::energy(window, count);
    d_sums.count += count;
}

bool front_end::update() {
    const sums seen = std::exchange(d_sums, {});
    if (!(seen.window_energy > 0))
        return false;
    const double least =
        std::max(significant * seen.rest_energy / seen.count, smallest * seen.window_energy);
    const bool has_dc = std::norm(seen.rest) / seen.count > least;
    const bool has_image = std::norm(seen.mirrored) / seen.window_energy > least;
    const complex image = d_image + (has_image ? seen.mirrored / seen.window_energy : 0);
    if (std::abs(image) > largest_image)
        return false;
    d_dc += has_dc ? seen.rest / seen.count : 0;
    d_image = image;
    return has_dc || has_image;
}

double clipped_share(const frame_layout& layout, const frame_samples& frame) {
    const samples middle = middle_of(layout, frame);
    const int count = count_of(middle);
    // Two samples fill a vector register.
    const auto twos =
        Eigen::Array4Xf::Map(reinterpret_cast<const float*>(middle.data()), 4, count / 2);
    const Eigen::Array4f lows = twos.rowwise().minCoeff(), highs = twos.rowwise().maxCoeff();
    const sample low(std::min(lows[0], lows[2]), std::min(lows[1], lows[3]));
    const sample high(std::max(highs[0], highs[2]), std::max(highs[1], highs[3]));
    int at_rail = 0;
    for (const sample& v : middle)
        at_rail += (v.real() == low.real()) | (v.real() == high.real()) | (v.imag() == low.imag()) |
                   (v.imag() == high.imag());
    return low == high ? 0 : std::max(0.0, at_rail - extremes_by_chance) / count;
}

} // namespace gr::ntnpos
