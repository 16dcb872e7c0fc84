#include "estimation/symbol_reducer.h"

#include "dsp/kernels.h"
#include "dsp/taylor_series.h"
#include "estimation/band_nodes.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr double overlap_ridge = 1e-6; // Overlaps between groups are summed in float.
constexpr double deepest_droop = 0.1;  // Beyond this it is no parabola.
constexpr double cut_share = 0.15;     // More is missing only where a recording starts or ends.
constexpr double damaged_noise = 10;   // Times the ordinary noise, which beams alone do not reach.
constexpr double damaged_share = 0.1;  // Of the symbol's own energy.
constexpr double least_leftover = 1e-34; // Below this, float sums of squares underflow.
constexpr double small_step = 100;       // Times what it leaves, which rounding then hardly moves.

// Of a group's own amplitude. The error's square bends its series, whatever the noise.
constexpr double finest_tolerance = 1e-7, coarsest_tolerance = 1e-3;

double scale_of(const comb& sent) { return 2.0 / sent.size(); }

} // namespace

symbol_reducer::symbol_reducer(const path_model& model)
    : d_model(model), d_transform(model.wave().fft_size, model.sent().stride),
      d_profile(model.wave().fft_size, model.sent(), model.sent().all_alike),
      d_leftover(model.symbols()), d_missing_share(model.symbols()), d_left(model.sent().longest) {}

double symbol_reducer::off_cycles(const unknowns& value, double tuning) const {
    const int size = d_model.wave().fft_size;
    const double middle = d_model.sent().symbols.front().middle_subcarrier() / size;
    return (shift_of(value).at(middle) - tuning) * size;
}

void symbol_reducer::start_frame(std::vector<path_group>& groups, const unknowns& main,
                                 std::optional<double> shared_tuning, double undone_stretch) {
    d_undone_stretch = undone_stretch;
    d_groups = &groups;
    d_main = main;
    const bool shares =
        shared_tuning && std::abs(off_cycles(main, *shared_tuning)) < symbol_rest::reach_cycles;
    d_tuning = shares ? *shared_tuning : off_cycles(main, 0) / d_model.wave().fft_size;
    d_profile.clear();
    d_profile_origin_samples = groups.empty() ? main[unknown::delay] : groups[0].delay_samples;
    std::fill(d_missing_share.begin(), d_missing_share.end(), 0.0);
    d_expected.resize(std::max(1, count_of(groups)) * d_model.sent().longest);
    d_fitted.resize(d_expected.size());

    // All groups drift alike, so they overlap alike in every symbol of a pattern.
    d_first_term.assign(1, 0);
    for (path_group& group : groups) {
        d_first_term.push_back(d_first_term.back() + group.nodes);
        unknowns middle = main;
        middle[unknown::delay] = group.delay_samples;
        group.response.reference_samples.resize(d_model.symbols());
        for (int m = 0; m < d_model.symbols(); ++m)
            group.response.reference_samples[m] = d_model.delay_samples(middle, m);
    }
    d_series.setZero(d_first_term.back(), d_model.symbols());
    d_projections.resize(d_first_term.back());
    d_inverse_overlaps.clear();
    for (const int symbol : d_model.sent().patterns)
        d_inverse_overlaps.push_back(
            positive_inverse(overlaps(symbol), groups.size() > 1 ? overlap_ridge : 0));
    const complex_matrix undo = undo_droop();
    d_to_steps.clear();
    for (const complex_matrix& inverse : d_inverse_overlaps)
        d_to_steps.push_back(undo.lazyProduct(inverse));
    d_symbol = -1;
}

// A subcarrier that is f off its bin droops by (pi f)^2 / 6. With a stretch, f is a line in x,
// which runs from -1 to 1 across the band. Times x, T_p is the mean of T_(p+1) and T_|p-1|.
complex_matrix symbol_reducer::undo_droop() const {
    complex_matrix undo = complex_matrix::Identity(d_first_term.back(), d_first_term.back());
    for (int g = 0; g < count_of(*d_groups); ++g) {
        const path_group& group = (*d_groups)[g];
        const path& one = group.strongest();
        const double middle = pi * off_cycles(one.value, d_tuning) / std::sqrt(6.0);
        const double slope =
            std::copysign(std::sqrt(1.5) * stretch_leakage(one), -shift_of(one.value).stretch);
        const double share =
            std::min(1.0, deepest_droop / square(std::abs(middle) + std::abs(slope)));
        for (int p = 0; p < group.nodes; ++p) {
            const auto add = [&](std::initializer_list<int> terms, double sum) {
                for (const int q : terms)
                    if (q < group.nodes)
                        undo(d_first_term[g] + q, d_first_term[g] + p) +=
                            share * sum / count_of(terms);
            };
            add({p}, square(middle));
            add({p + 1, std::abs(p - 1)}, 2 * middle * slope);
            add({p + 2, p, p, std::abs(p - 2)}, square(slope));
        }
    }
    return undo;
}

void symbol_reducer::expect(int symbol) {
    d_symbol = symbol;
    const comb& sent = d_model.sent().symbols[symbol];
    d_model.sent().symbols[(symbol + 1) % d_model.symbols()].fetch();
    const double middle = sent.middle_subcarrier() / d_model.wave().fft_size;
    for (int g = 0; g < std::max(1, count_of(*d_groups)); ++g) {
        const double delay = d_groups->empty() ? d_model.delay_samples(d_main, symbol)
                                               : (*d_groups)[g].response.reference_samples[symbol];
        d_transform.delay_pilots(expected(g), sent, delay, turn(middle * delay));
    }
}

// The product of two Chebyshev polynomials is the mean of two others.
complex_matrix symbol_reducer::overlaps(int symbol) {
    expect(symbol);
    const comb& sent = d_model.sent().symbols[symbol];
    const std::vector<path_group>& groups = *d_groups;
    complex_matrix all(d_first_term.back(), d_first_term.back());
    complex sums[2 * most_nodes];
    for (int g = 0; g < count_of(groups); ++g) {
        for (int h = g; h < count_of(groups); ++h) {
            kernels::chebyshev_moments(sums, groups[g].nodes + groups[h].nodes - 1, expected(g),
                                       expected(h), sent.size(), -sent.middle, scale_of(sent));
            for (int a = 0; a < groups[g].nodes; ++a) {
                for (int b = 0; b < groups[h].nodes; ++b) {
                    complex overlap = (sums[a + b] + sums[std::abs(a - b)]) / 2.0;
                    overlap = g == h ? overlap.real() : overlap;
                    all(d_first_term[g] + a, d_first_term[h] + b) = overlap;
                    all(d_first_term[h] + b, d_first_term[g] + a) = std::conj(overlap);
                }
            }
        }
    }
    return all;
}

double symbol_reducer::visit(int symbol, symbol_rest& rest, bool is_profiled) {
    const comb& sent = d_model.sent().symbols[symbol];
    d_spectrum = rest.read(d_left.data(), sent, d_tuning);
    if (is_profiled && d_spectrum != d_left.data()) {
        std::copy_n(d_spectrum, sent.size(), d_left.data());
        d_spectrum = d_left.data();
    }
    return measure(symbol);
}

double symbol_reducer::visit(int symbol, const sample* window) {
    d_spectrum = d_transform.analyze(window, d_model.sent().symbols[symbol], shift_of(d_main));
    return measure(symbol);
}

double symbol_reducer::measure(int symbol) {
    const std::vector<path_group>& groups = *d_groups;
    const comb& sent = d_model.sent().symbols[symbol];
    if (symbol != d_symbol) // After the FFT, which would push the pilots out of the nearest cache.
        expect(symbol);
    for (int g = 0; g < count_of(groups); ++g)
        kernels::chebyshev_moments(&d_projections[d_first_term[g]], groups[g].nodes, expected(g),
                                   d_spectrum, sent.size(), -sent.middle, scale_of(sent));
    d_steps = d_to_steps[sent.pattern].lazyProduct(d_projections);
    d_series.col(symbol) += d_steps;
    const double step = d_steps.dot(d_projections).real();

    // What a small step leaves is a difference of energies, with no pass to take it out.
    double left = 0, taken = 0;
    if (!(step > small_step * d_noise.typical * sent.pilot_count())) {
        taken =
            d_projections.dot(d_inverse_overlaps[sent.pattern].lazyProduct(d_projections)).real();
        left = kernels::energy(d_spectrum, sent.size()) - taken;
    }
    d_is_step_out = groups.empty();
    if (!d_is_step_out && !(small_step * left > taken))
        left = take_step_out();
    d_leftover[symbol] = left / std::max(1, sent.pilot_count() - d_first_term.back());
    return step;
}

double symbol_reducer::take_step_out() {
    const comb& sent = d_model.sent().symbols[d_symbol];
    double left = 0;
    for (int g = 0; !d_is_step_out && g < count_of(*d_groups); ++g) {
        left = kernels::chebyshev_taper(fitted(g), d_left.data(), d_spectrum, expected(g),
                                        sent.size(), &d_steps[d_first_term[g]],
                                        (*d_groups)[g].nodes, -sent.middle, scale_of(sent));
        d_spectrum = d_left.data();
    }
    d_is_step_out = true;
    return left;
}

// As a share of the last step's amplitude, which after a link's first visit is small.
double symbol_reducer::tolerance(int group, double allowed_error) const {
    const int first = d_first_term[group], terms = d_first_term[group + 1] - first;
    const double whole = d_series.col(d_symbol).segment(first, terms).squaredNorm();
    // Pilots that are all alike would turn the error into a bias.
    const double error =
        std::clamp(d_model.sent().all_alike ? 0 : allowed_error, square(finest_tolerance) * whole,
                   square(coarsest_tolerance) * whole);
    return std::sqrt(error / (d_steps.segment(first, terms).squaredNorm() + 1e-300));
}

void symbol_reducer::subtract(symbol_rest& rest, double allowed_error) {
    take_step_out();
    for (int g = 0; g < count_of(*d_groups); ++g)
        rest.subtract(fitted(g), d_model.sent().symbols[d_symbol],
                      shift_of((*d_groups)[g].strongest().value), d_tuning,
                      tolerance(g, allowed_error));
}

void symbol_reducer::subtract_whole_symbol(sample* window, double allowed_error) {
    take_step_out();
    const waveform& wave = d_model.wave();
    const int prefix = wave.prefix_lengths[d_symbol];
    for (int g = 0; g < count_of(*d_groups); ++g) {
        const unknowns& value = (*d_groups)[g].strongest().value;
        const double farthest = wave.fft_size; // Only a fit to noise strays beyond it.
        const int start = static_cast<int>(
            std::ceil(std::clamp(d_model.delay_samples(value, d_symbol), -farthest, farthest)));
        d_transform.synthesize_span(window, window, fitted(g), d_model.sent().symbols[d_symbol],
                                    shift_of(value), -1, tolerance(g, allowed_error),
                                    start - prefix, prefix + wave.fft_size);
    }
}

void symbol_reducer::profile_leftover() {
    take_step_out();
    const comb& sent = d_model.sent().symbols[d_symbol];
    if (leftover() > least_leftover)
        d_profile.add(expected(0), d_spectrum, sent.size(), 1 / (leftover() * sent.energy));
}

void symbol_reducer::finish_frame(double noise_floor) {
    for (int g = 0; g < count_of(*d_groups); ++g) {
        path_group& group = (*d_groups)[g];
        const int first = d_first_term[g], nodes = group.nodes;
        const complex_matrix to_nodes = band_nodes_of(nodes).from_chebyshev.cast<complex>();
        group.response.values = to_nodes.lazyProduct(d_series.middleRows(first, nodes));
        group.response.whiteners.clear();
        for (const complex_matrix& inverse : d_inverse_overlaps) {
            const complex_matrix half =
                to_nodes.lazyProduct(inverse.block(first, first, nodes, nodes));
            const complex_matrix covariance = half.lazyProduct(to_nodes.adjoint());
            group.response.whiteners.push_back(
                cholesky_factor(positive_inverse(covariance)).adjoint());
        }
    }
    measure_noise(noise_floor);
}

void symbol_reducer::measure_noise(double noise_floor) {
    const auto& combs = d_model.sent().symbols;
    std::vector<double> sorted;
    for (int m = 0; m < d_model.symbols(); ++m) {
        // A filled-in sample leaves no noise, and tells nothing of the signal either.
        d_leftover[m] /= square(1 - std::min(d_missing_share[m], 0.99));
        if (d_leftover[m] > 0)
            sorted.push_back(d_leftover[m]);
    }
    std::sort(sorted.begin(), sorted.end());
    // The lower quartile still holds when most of a frame is spoilt. Noise alone stays within
    // twice that, plus ten times its scatter from symbol to symbol.
    const double quartile = sorted.empty() ? 0 : sorted[sorted.size() / 4];
    const double ordinary = quartile * (2 + 10 / std::sqrt(combs.front().pilot_count()));
    double ordinary_sum = 0, ordinary_count = 1e-9;
    d_noise.mean = noise_floor;
    for (const double power : sorted) {
        d_noise.mean += power / count_of(sorted);
        ordinary_sum += power <= ordinary ? power : 0;
        ordinary_count += power <= ordinary;
    }
    d_noise.typical = std::max(ordinary_sum / ordinary_count, noise_floor);

    d_noise.by_symbol.resize(d_leftover.size());
    d_noise.damaged_symbols = 0;
    for (int m = 0; m < d_model.symbols(); ++m) {
        double energy = 0;
        for (const path_group& group : *d_groups)
            energy += group.response.values.col(m).squaredNorm() / group.nodes * combs[m].energy;
        const double power = d_leftover[m];
        const bool is_cut = d_missing_share[m] > cut_share + d_missing_share[combs.size() / 2];
        const bool erased = power == 0 && energy == 0;
        d_noise.by_symbol[m] = erased || is_cut   ? d_noise.of_erased()
                               : power > ordinary ? std::max(power, noise_floor)
                                                  : d_noise.typical;
        const bool is_spoilt = power > damaged_noise * ordinary &&
                               power * combs[m].pilot_count() > damaged_share * energy;
        d_noise.damaged_symbols += !is_cut && (erased || is_spoilt);
    }
}

double symbol_reducer::share_of_comb() const {
    return static_cast<double>(d_first_term.back()) / d_model.sent().symbols.front().pilot_count();
}

double symbol_reducer::stretch_leakage(const path& one) const {
    return stretch_phase(d_model.sent().symbols.front(), shift_of(one.value).stretch);
}

} // namespace gr::ntnpos
