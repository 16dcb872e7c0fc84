#include "estimation/symbol_reducer.h"

#include "dsp/kernels.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

double pilot_count(const comb& sent) { return sent.size() - count_of(sent.holes); }

} // namespace

symbol_reducer::symbol_reducer(const path_model& model)
    : d_model(model), d_transform(model.wave().fft_size, model.sent().stride),
      d_profile(model.wave().fft_size, model.sent(), model.sent().all_alike),
      d_leftover(model.symbols()), d_time_moments(model.symbols()), d_fitted(model.sent().longest) {
}

void symbol_reducer::start_frame(std::vector<path>& paths) {
    d_profile.clear();
    d_expected.resize(std::max(1, count_of(paths)) * d_model.sent().longest);
    d_projections.resize(2 * paths.size());
    d_steps.resize(2 * paths.size());
    for (path& one : paths)
        one.symbols.resize(d_model.symbols());
}

// Each path has two shapes on the comb: its pilots, and those times the distance from the middle.
void symbol_reducer::invert_overlaps(const comb& sent) {
    const int paths = count_of(*d_paths);
    auto& overlaps = d_inverse_overlaps;
    overlaps.reset(2 * paths);
    for (int p = 0; p < paths; ++p) {
        overlaps(2 * p, 2 * p) = sent.energy;
        overlaps(2 * p + 1, 2 * p + 1) = sent.spread;
        for (int q = p + 1; q < paths; ++q) {
            const auto sums = kernels::moments(expected(p), expected(q), sent.size(), -sent.middle);
            for (int a = 0; a < 2; ++a) {
                for (int b = 0; b < 2; ++b) {
                    overlaps(2 * p + a, 2 * q + b) = sums[a + b];
                    overlaps(2 * q + b, 2 * p + a) = std::conj(sums[a + b]);
                }
            }
        }
    }
    overlaps.invert(paths > 1 ? 1e-6 : 0); // The sums are in float.
}

void symbol_reducer::start_symbol(int symbol, std::vector<path>& paths, const unknowns& guess) {
    d_symbol = symbol;
    d_paths = &paths;
    const comb& sent = d_model.sent().symbols[symbol];
    d_shift = d_model.shift(paths.empty() ? guess : paths.front().value);
    if (paths.empty())
        d_transform.delay_pilots(expected(0), sent, d_model.delay_samples(guess, symbol));
    for (int p = 0; p < count_of(paths); ++p) {
        symbol_moments& moments = paths[p].symbols[symbol];
        moments = {d_model.delay_samples(paths[p].value, symbol), {}, {}};
        d_transform.delay_pilots(expected(p), sent, moments.delay_samples);
    }
    invert_overlaps(sent);
}

void symbol_reducer::visit(const sample* window, sample* cleaned, double tolerance) {
    std::vector<path>& paths = *d_paths;
    const comb& sent = d_model.sent().symbols[d_symbol];
    const int count = sent.size();
    const double radians_per_value = 2 * pi * sent.stride / d_model.wave().fft_size;
    sample* spectrum = d_transform.analyze(window, sent, d_shift);
    for (int p = 0; p < count_of(paths); ++p) {
        const auto sums = kernels::moments(expected(p), spectrum, count, -sent.middle);
        std::copy_n(sums.begin(), 2, &d_projections[2 * p]);
    }
    d_inverse_overlaps.apply(d_steps.data(), d_projections.data());

    for (int p = 0; p < count_of(paths); ++p) {
        const complex level = d_steps[2 * p], tilt = d_steps[2 * p + 1];
        symbol_moments& moments = paths[p].symbols[d_symbol];
        moments.gain += level;
        moments.slope += tilt * complex(0, 1 / radians_per_value);
        moments.gain_variance = d_inverse_overlaps(2 * p, 2 * p).real();
        moments.slope_variance =
            d_inverse_overlaps(2 * p + 1, 2 * p + 1).real() / square(radians_per_value);
        kernels::taper(spectrum, spectrum, expected(p), count, -level, -tilt, -sent.middle);
        if (cleaned) {
            kernels::taper(d_fitted.data(), nullptr, expected(p), count, level, tilt, -sent.middle);
            d_transform.synthesize(cleaned, p ? cleaned : window, d_fitted.data(), sent,
                                   d_model.shift(paths[p].value), -1, tolerance);
        }
    }
    d_spectrum = spectrum;
    d_leftover[d_symbol] =
        kernels::energy(spectrum, count) / std::max(1.0, pilot_count(sent) - 2.0 * count_of(paths));
}

void symbol_reducer::weigh_window(const sample* window) {
    const comb& sent = d_model.sent().symbols[d_symbol];
    d_time_moments[d_symbol] =
        d_transform.time_moment(window, expected(0), sent, d_shift) / sent.energy;
}

double symbol_reducer::empty_share(const path& first) const {
    double moment = 0, power = 1e-300;
    for (int m = 0; m < d_model.symbols(); ++m) {
        moment +=
            (d_time_moments[m] * std::conj(first.symbols[m].gain)).real() / d_noise.by_symbol[m];
        power += std::norm(first.symbols[m].gain) / d_noise.by_symbol[m];
    }
    return 2 * moment / power;
}

void symbol_reducer::profile_leftover() {
    const comb& sent = d_model.sent().symbols[d_symbol];
    if (const double power = d_leftover[d_symbol]; power > 1e-34)
        d_profile.add(expected(0), d_spectrum, sent.size(), 1 / (power * sent.energy));
}

void symbol_reducer::finish_frame(std::vector<path>& paths, double noise_floor) {
    const auto& combs = d_model.sent().symbols;
    d_sorted.clear();
    std::copy_if(d_leftover.begin(), d_leftover.end(), std::back_inserter(d_sorted),
                 [](double power) { return power > 0; });
    std::sort(d_sorted.begin(), d_sorted.end());
    // The lower quartile still holds when most of a frame is spoilt.
    const double quartile = d_sorted.empty() ? 0 : d_sorted[d_sorted.size() / 4];
    const double ordinary = quartile * (2 + 10 / std::sqrt(pilot_count(combs.front())));
    double ordinary_sum = 0, ordinary_count = 1e-9;
    d_noise.mean = noise_floor;
    for (const double power : d_sorted) {
        d_noise.mean += power / count_of(d_sorted);
        ordinary_sum += power <= ordinary ? power : 0;
        ordinary_count += power <= ordinary;
    }
    d_noise.typical = std::max(ordinary_sum / ordinary_count, noise_floor);

    d_noise.by_symbol.resize(d_leftover.size());
    d_noise.damaged_symbols = 0;
    for (path& one : paths)
        one.energy = 0;
    for (int m = 0; m < d_model.symbols(); ++m) {
        double fitted = 0;
        for (path& one : paths) {
            const double energy = std::norm(one.symbols[m].gain) * combs[m].energy;
            one.energy += energy;
            fitted += energy;
        }
        const double power = d_leftover[m];
        const bool erased = power == 0 && fitted == 0;
        d_noise.by_symbol[m] = erased             ? 1e20 * d_noise.typical
                               : power > ordinary ? std::max(power, noise_floor)
                                                  : d_noise.typical;
        d_noise.damaged_symbols +=
            erased || (power > 10 * ordinary && power * pilot_count(combs[m]) > 0.1 * fitted);
    }
}

double symbol_reducer::stretch_spill(const path& one) const {
    return d_transform.stretch_phase(d_model.sent().symbols.front(),
                                     d_model.shift(one.value).stretch);
}

} // namespace gr::ntnpos
