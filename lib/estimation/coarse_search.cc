#include "estimation/coarse_search.h"

#include "dsp/kernels.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr int oversampling = 3;
constexpr int most_fits = 24;
constexpr double decisive_cost = 14; // A likelihood ratio of about 1000.

double step_for(int elements) {
    return elements > 1 ? 2.0 / (oversampling * std::max(elements, 4)) : 4;
}

// Cosines repeat every 2 at half-wavelength spacing.
double wrapped(double cosine) { return std::remainder(cosine, 2.0); }

} // namespace

coarse_search::coarse_search(const path_model& model)
    : d_model(model), d_column_step(step_for(model.array().columns)),
      d_row_step(step_for(model.array().rows)), d_ambiguity_hz(0) {
    const auto& times_s = model.times_s();
    for (std::size_t m = 1; m < times_s.size(); ++m)
        d_ambiguity_hz = std::max(d_ambiguity_hz, 1 / (times_s[m] - times_s[m - 1]));

    const int columns = static_cast<int>(1 / d_column_step),
              rows = static_cast<int>(1 / d_row_step);
    for (int c = -columns; c <= columns; ++c)
        for (int r = -rows; r <= rows; ++r)
            if (std::hypot(c * d_column_step, r * d_row_step) < 1.1)
                d_cells.push_back({c * d_column_step, r * d_row_step});
    const int symbols = model.symbols();
    d_beam_gains.resize(d_cells.size() * symbols);
    sample* gains = d_beam_gains.data();
    for (const cell& place : d_cells) {
        for (int m = 0; m < symbols; ++m)
            gains[m] = sample(model.beam_gain(m, place.column, place.row)[0]);
        kernels::taper(gains, nullptr, gains, symbols,
                       1 / std::sqrt(kernels::energy(gains, symbols) + 1e-12), 0, 0);
        gains += symbols;
    }
}

void coarse_search::score_cells(const path& one, const link_noise& noise, double span_hz) {
    const int symbols = d_model.symbols();
    const double step_hz = 1 / (oversampling * d_model.duration_s());
    const bool searches_doppler = d_model.modelled().slow_doppler;
    const int steps =
        searches_doppler ? static_cast<int>(std::min(span_hz, d_ambiguity_hz / 2) / step_hz) : 0;

    std::vector<complex> level(symbols);
    path_model::prediction predicted;
    for (int m = 0; m < symbols; ++m) {
        const symbol_moments& seen = one.symbols[m];
        d_model.predict(predicted, one.value, m, seen.delay_samples, one.value[unknown::delay]);
        level[m] = seen.gain * std::conj(predicted.carrier) * noise.typical / noise.by_symbol[m];
    }
    samples turned(symbols);
    for (cell& place : d_cells)
        place.score = 0;
    for (int step = -steps; step <= steps; ++step) {
        for (int m = 0; m < symbols; ++m)
            turned[m] = sample(level[m] * turn(-step * step_hz * d_model.times_s()[m]));
        const sample* gains = d_beam_gains.data();
        for (cell& place : d_cells) {
            const double score = std::norm(kernels::inner_product(gains, turned.data(), symbols));
            if (score > place.score) {
                place.score = score;
                place.frequency_hz = step * step_hz;
            }
            gains += symbols;
        }
    }
}

bool coarse_search::are_neighbours(const cell& a, const cell& b) const {
    return std::abs(wrapped(a.column - b.column)) < 1.5 * d_column_step &&
           std::abs(wrapped(a.row - b.row)) < 1.5 * d_row_step;
}

void coarse_search::run(path& one, const link_noise& noise, double span_hz, path_fit& fit) {
    score_cells(one, noise, span_hz);
    std::vector<cell> ranked = d_cells, tried;
    std::sort(ranked.begin(), ranked.end(),
              [](const cell& a, const cell& b) { return a.score > b.score; });
    std::vector<path> fits;
    for (const cell& start : ranked) {
        if (start.score < 0.5 * ranked.front().score || count_of(tried) == most_fits)
            break;
        if (std::any_of(tried.begin(), tried.end(),
                        [&](const cell& other) { return are_neighbours(start, other); }))
            continue;
        tried.push_back(start);
        path& trial = fits.emplace_back(one);
        trial.value[unknown::column] = start.column;
        trial.value[unknown::row] = start.row;
        trial.value[unknown::rate] -= start.frequency_hz / d_model.rate_to_hz();
        fit.rough(trial, noise);
        for (const int cosine : {unknown::column, unknown::row})
            trial.value[cosine] = wrapped(trial.value[cosine]);
    }
    one = *std::min_element(fits.begin(), fits.end(), [](const path& a, const path& b) {
        return a.quality.cost < b.quality.cost;
    });

    const auto cell_of = [](const path& fitted) {
        return cell{fitted.value[unknown::column], fitted.value[unknown::row]};
    };
    const double scale = std::max(1.0, one.quality.cost / (4 * d_model.symbols()));
    one.ambiguous = std::any_of(fits.begin(), fits.end(), [&](const path& rival) {
        return !are_neighbours(cell_of(rival), cell_of(one)) &&
               rival.quality.cost < one.quality.cost + decisive_cost * scale;
    });
}

} // namespace gr::ntnpos
