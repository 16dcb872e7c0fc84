#include "estimation/link_state.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr double weakest_first_path = 1e-3;         // Of the strongest.
constexpr double weakest_foreign_first_path = 0.05; // An unknown transmitter's filter rings too.

double pilot_count(const pilots& sent) {
    double count = 0;
    for (const comb& symbol : sent.symbols)
        count += symbol.size() - count_of(symbol.holes);
    return count;
}

} // namespace

void link_state::carry_over(const frame_header& last, const frame_header& now) {
    const auto elapsed =
        static_cast<double>((now.frame - last.frame) * model.wave().frame_period_samples);
    const double elapsed_s = elapsed / model.wave().sample_rate_hz;
    for (path& one : paths) {
        // The timing advance is renewed, so only the rate that is not precompensated adds up.
        const unknowns& known = model.modelled().slow_doppler ? one.value : guess;
        const double rate = known[unknown::rate] + known[unknown::extra_drift];
        one.value[unknown::delay] += rate * elapsed + last.offset_samples - now.offset_samples;
        for (const auto& [value, slope] :
             {std::pair{unknown::column, unknown::column_rate}, {unknown::row, unknown::row_rate}})
            one.value[value] += std::clamp(one.value[slope] * elapsed_s, -0.01, 0.01);
    }
}

bool link_state::refit(double tolerance_radians) {
    const double cell = model.sent().resolution_samples;
    const double radians_per_sample = 2 * pi / std::sqrt(12.0) / cell;
    const int fft_size = model.wave().fft_size;
    bool settled = true;
    for (path& one : paths) {
        const unknowns before = one.value;
        fit.refine(one, reducer.noise());
        double& delay = one.value[unknown::delay];
        delay = std::clamp(delay, before[unknown::delay] - 0.3 * cell,
                           before[unknown::delay] + 0.3 * cell);

        double moved = 0;
        for (const int m : {0, model.symbols() - 1})
            moved = std::max(moved, std::abs(model.delay_samples(one.value, m) -
                                             model.delay_samples(before, m)));
        const double turned = fft_size * std::abs(model.shift(one.value).cycles_per_sample -
                                                  model.shift(before).cycles_per_sample);
        // A frequency error spills this path onto the other comb, which must stay under the noise.
        const double snr = one.energy / pilot_count(model.sent()) / reducer.noise().typical;
        const double scatter = 2 * std::sqrt(one.covariance(unknown::delay, unknown::delay));
        settled = settled &&
                  moved < std::max(tolerance_radians / radians_per_sample,
                                   std::min(scatter, 0.1 * cell)) &&
                  3.3 * square(turned) * std::min(snr, 1e9) < 0.02;
    }
    return settled;
}

const path& link_state::strongest() const {
    return *std::max_element(paths.begin(), paths.end(),
                             [](const path& a, const path& b) { return a.energy < b.energy; });
}

bool link_state::detected() const {
    return !paths.empty() && strongest().quality.detection > detection_threshold;
}

const path& link_state::first() const {
    const path* earliest = &strongest();
    const double least =
        earliest->energy *
        (model.kind() == link_kind::foreign ? weakest_foreign_first_path : weakest_first_path);
    for (const path& one : paths)
        if (one.energy > least && one.quality.detection > detection_threshold &&
            one.value[unknown::delay] < earliest->value[unknown::delay])
            earliest = &one;
    return *earliest;
}

double link_state::power() const {
    double energy = 0;
    for (const path& one : paths)
        energy += one.energy;
    return energy / pilot_count(model.sent());
}

double link_state::explained() const {
    return detected() ? strongest().quality.explained * power() / (power() + reducer.noise().mean)
                      : 0;
}

link_measurement link_state::report(const frame_header& header, double noise_power) const {
    link_measurement out{};
    out.damaged_symbols = reducer.noise().damaged_symbols;
    if (!detected())
        return out;
    const path& direct = first();
    const double rate_hz = model.wave().sample_rate_hz;

    // The exact model is told at mid-frame, where it is best known. The paper's are told at the
    // frame's arrival, as the paper does.
    const bool at_middle = model.modelled().second_order && model.kind() != link_kind::foreign;
    const double back_s = at_middle ? 0 : model.middle_s();
    const auto lag_of = [&](const path& one) {
        return (header.offset_samples + one.value[unknown::delay]) / rate_hz -
               model.drift(one.value) * back_s;
    };
    out.epoch_s = header.offset_samples / rate_hz + model.middle_s() - back_s;
    std::copy_n(direct.value.begin(), observable_count, out.value);
    out.value[lag_s] = lag_of(direct);
    out.value[lag_rate] += model.precompensated_rate();
    out.strongest_lag_s = lag_of(strongest());

    square_matrix<double> to_observables(unknown::count);
    for (int k = 0; k < observable_count; ++k)
        to_observables(k, k) = 1;
    to_observables(lag_s, unknown::delay) = 1 / rate_hz;
    for (const int drifting : {unknown::rate, unknown::extra_drift})
        to_observables(lag_s, drifting) = model.modelled().delay_drift ? -back_s : 0;
    const square_matrix<double> covariance = to_observables.around(direct.covariance);
    for (int i = 0; i < observable_count; ++i)
        for (int j = 0; j < observable_count; ++j)
            out.covariance[i][j] = covariance(i, j);

    out.snr = std::max(direct.energy / noise_power - model.symbols(), 1.0);
    out.misfit = direct.quality.misfit;
    out.amplitude_misfit = direct.quality.amplitude_misfit;
    out.leftover_lag_s = leftover_samples / rate_hz;
    out.paths = count_of(paths);
    out.ambiguous = direct.ambiguous;
    out.aliased = aliased;
    return out;
}

} // namespace gr::ntnpos
