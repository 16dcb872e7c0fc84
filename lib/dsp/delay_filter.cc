#include "dsp/delay_filter.h"

#include "dsp/kernels.h"

namespace gr::ntnpos {
namespace {

constexpr int longest_run = 1024;
constexpr double steady_samples = 1e-5; // A delay that moves less in a run counts as constant.

// Samples over which delay and phase may be taken as straight lines, to -100 dB.
int straight_run(const segment& part) {
    const double rate = std::abs(part.delay_samples.slope);
    const double bend =
        std::abs(part.phase_cycles.curvature) + std::abs(part.delay_samples.curvature);
    int run = longest_run;
    while (run > 1 && (rate * run > 6e-3 || bend * square(run) > 4e-6))
        run /= 2;
    // A second set of taps costs less than a derivative.
    const bool is_steady_in_halves =
        rate * run > steady_samples && rate * run <= 2 * steady_samples;
    return is_steady_in_halves ? (run + 1) / 2 : run;
}

} // namespace

delay_filter::delay_filter(double band)
    : d_interpolator(interpolator::with_sharpness(band, interpolator::sharpness_for_105_db)),
      d_reach(d_interpolator.reach()), d_filtered(longest_run) {
    for (int reach = 4; reach < d_reach; reach += 2) {
        interpolator shorter(d_interpolator.band(), reach);
        const double error = shorter.slope_error();
        d_shorter.push_back({std::move(shorter), error});
    }
}

// Null if the delay may be taken as constant over the run.
interpolator* delay_filter::differentiator_for(double moved_samples) {
    constexpr double tolerance = 4e-6; // What a steady delay may leave; 3 dB below the taps' error.
    if (moved_samples <= steady_samples)
        return nullptr;
    for (differentiator& one : d_shorter)
        if (one.error * moved_samples / std::sqrt(12.0) <= tolerance)
            return &one.taps;
    return &d_interpolator;
}

std::int64_t delay_filter::input_begin(const segment& part) const {
    return static_cast<std::int64_t>(std::floor(part.source_at(0))) - d_reach - 1;
}

std::int64_t delay_filter::input_end(const segment& part) const {
    return static_cast<std::int64_t>(std::floor(part.source_at(part.count))) + d_reach + 2;
}

void delay_filter::add(sample* out, const sample_buffer& input, const segment& part, double gain,
                       const sample* upcoming) {
    const int run = straight_run(part);
    for (int done = 0; done < part.count; done += run) {
        const int count = std::min(run, part.count - done);
        const double half = (count - 1) / 2.0, middle = done + half;
        const double advance = -part.delay_samples.at(middle), whole = std::floor(advance);
        const double rate = -part.delay_samples.slope_at(middle);
        interpolator* sloped = differentiator_for(std::abs(rate) * count);
        const auto first = part.first + done + static_cast<std::int64_t>(whole) - d_reach + 1;
        kernels::filter(
            d_filtered.data(), input.at(first), count, d_interpolator.taps(advance - whole),
            2 * d_reach, sloped ? sloped->slopes(advance - whole, rate) : nullptr,
            sloped ? 2 * sloped->reach() : 0, -half, upcoming ? upcoming + done : nullptr);
        const double frequency = part.phase_cycles.slope_at(middle);
        kernels::rotate(out + done, out + done, d_filtered.data(), count,
                        gain * turn(part.phase_cycles.at(middle) - half * frequency), frequency);
    }
}

} // namespace gr::ntnpos
