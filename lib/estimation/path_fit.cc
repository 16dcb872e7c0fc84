#include "estimation/path_fit.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr int most_steps = 40;
constexpr double ridge = 1e-12;

// What `variance(x)` needs as x >= 0 for the residuals to be typical; 0 if noise explains them.
template <typename Symbols, typename Residual, typename Variance>
double excess_for(const Symbols& symbols, double freedom, Residual residual, Variance variance) {
    const auto chi_square = [&](double x) {
        double sum = 0;
        for (const auto& symbol : symbols)
            sum += square(residual(symbol)) / variance(symbol, x);
        return sum;
    };
    if (!(chi_square(0) > freedom + 4 * std::sqrt(2 * freedom) + 8))
        return 0;
    double low = -120, high = 80; // Natural logarithms.
    for (int halving = 0; halving < 12; ++halving)
        (chi_square(std::exp((low + high) / 2)) > freedom ? low : high) = (low + high) / 2;
    return std::exp((low + high) / 2);
}

} // namespace

void path_fit::start(path& one, const link_noise& noise, bool with_second_order, bool weighted) {
    d_free = d_model.free_unknowns(with_second_order);
    d_delay_then = one.value[unknown::delay];
    d_excess = {};
    d_polar = false;
    d_symbols.resize(d_model.symbols());
    complex match;
    double norm = 1e-300;
    predict(one, one.value);
    for (int m = 0; m < d_model.symbols(); ++m) {
        const symbol_moments& seen = one.symbols[m];
        const path_model::prediction& predicted = d_predicted[m];
        const double gain = seen.gain_variance / 2, slope = seen.slope_variance / 2;
        const std::array<double, residual_count> unit{gain, gain, slope, slope};
        for (int k = 0; k < residual_count; ++k) {
            d_symbols[m].noise[k] = unit[k] * noise.by_symbol[m];
            d_symbols[m].weight[k] = 1 / (unit[k] * (weighted ? noise.by_symbol[m] : noise.mean));
        }
        match += d_symbols[m].weight[amplitude] * std::conj(predicted.gain) * seen.gain;
        norm += d_symbols[m].weight[amplitude] * std::norm(predicted.gain);
    }
    one.value[unknown::gain_re] = match.real() / norm;
    one.value[unknown::gain_im] = match.imag() / norm;
}

void path_fit::predict(const path& one, const unknowns& value) {
    d_predicted.resize(d_model.symbols());
    for (int m = 0; m < d_model.symbols(); ++m)
        d_model.predict(d_predicted[m], value, m, one.symbols[m].delay_samples, d_delay_then);
}

double path_fit::compare(const path& one, const unknowns& value) {
    const complex path_gain(value[unknown::gain_re], value[unknown::gain_im]);
    double cost = 0;
    for (int m = 0; m < d_model.symbols(); ++m) {
        const symbol_moments& seen = one.symbols[m];
        symbol_residuals& out = d_symbols[m];
        const path_model::prediction& predicted = d_predicted[m];
        const complex fitted = path_gain * predicted.gain;
        out.power = std::norm(fitted);
        const double size = std::sqrt(out.power);
        const complex back = size > 0 ? std::conj(fitted) / size : 1;
        complex gain = seen.gain * back, slope = seen.slope * back;
        if (d_polar && gain != 0.0) { // Phase noise turns a symbol without shrinking it.
            slope *= std::conj(gain) / std::abs(gain);
            gain = {std::abs(gain), size * std::arg(gain)};
        }
        out.value = {gain.real() - size, gain.imag(),
                     slope.real() - size * (predicted.delay_samples - seen.delay_samples),
                     slope.imag()};
        for (int k = 0; k < residual_count; ++k)
            cost += out.weight[k] * square(out.value[k]);

        for (int i = 0; i < count_of(d_free); ++i) {
            const int free = d_free[i];
            const complex by =
                back * (free == unknown::gain_re   ? predicted.gain
                        : free == unknown::gain_im ? complex(0, 1) * predicted.gain
                                                   : path_gain * predicted.gain_by[free]);
            out.derivative[amplitude][i] = by.real();
            out.derivative[phase][i] = by.imag();
            out.derivative[lateness][i] = size * predicted.delay_by[free];
        }
    }
    return cost;
}

std::array<double, path_fit::residual_count>
path_fit::variances(const symbol_residuals& symbol) const {
    return {symbol.noise[amplitude] + d_excess.gain,
            symbol.noise[phase] + d_excess.gain + d_excess.phase * symbol.power,
            symbol.noise[lateness] + d_excess.slope, symbol.noise[tilt] + d_excess.slope};
}

square_matrix<double> path_fit::normal_matrix(bool scaled_by_variance) const {
    const int size = count_of(d_free);
    square_matrix<double> normal(size);
    for (const symbol_residuals& symbol : d_symbols) {
        auto weight = symbol.weight;
        for (int k = 0; scaled_by_variance && k < tilt; ++k)
            weight[k] *= weight[k] * variances(symbol)[k];
        const auto& [a, p, l] = symbol.derivative;
        for (int i = 0; i < size; ++i) {
            const double wa = weight[amplitude] * a[i], wp = weight[phase] * p[i];
            const double wl = weight[lateness] * l[i];
            double* row = &normal(i, 0);
            for (int j = 0; j <= i; ++j)
                row[j] += wa * a[j] + wp * p[j] + wl * l[j];
        }
    }
    for (int i = 0; i < size; ++i)
        for (int j = 0; j < i; ++j)
            normal(j, i) = normal(i, j);
    return normal;
}

std::vector<double> path_fit::downhill() const {
    std::vector<double> sum(d_free.size());
    for (const symbol_residuals& symbol : d_symbols)
        for (int k = 0; k < tilt; ++k)
            for (int i = 0; i < count_of(d_free); ++i)
                sum[i] += symbol.weight[k] * symbol.value[k] * symbol.derivative[k][i];
    return sum;
}

void path_fit::descend(path& one) {
    double cost = compare(one, one.value);
    std::vector<double> step(d_free.size());
    for (int iteration = 0; iteration < most_steps; ++iteration) {
        const std::vector<double> slope = downhill();
        d_inverse = normal_matrix(false);
        d_inverse.invert(ridge);
        d_inverse.apply(step.data(), slope.data());
        double gain = 0;
        for (int i = 0; i < count_of(d_free); ++i)
            gain += step[i] * slope[i];
        const auto stepped = [&](double share) {
            unknowns trial = one.value;
            for (int i = 0; i < count_of(d_free); ++i)
                trial[d_free[i]] += share * step[i];
            return trial;
        };
        // A step well within the noise needs no checking, and is the last.
        if (!(gain > std::max(0.3, 1e-3 * cost / (residual_count * d_model.symbols())))) {
            one.value = gain > 0 ? stepped(1) : one.value;
            break;
        }

        double lower = cost;
        for (double share = 1; share > 0.01 && !(lower < cost); share /= 3) {
            const unknowns trial = stepped(share);
            predict(one, trial);
            lower = compare(one, trial);
            if (lower < cost)
                one.value = trial;
        }
        if (!(lower < cost)) {
            predict(one, one.value);
            compare(one, one.value);
            break;
        }
        cost = lower;
    }
    one.quality.cost = cost;
}

void path_fit::measure_excess() {
    const double freedom = std::max(1.0, d_model.symbols() - count_of(d_free) / 2.0);
    const auto value_of = [](int k) {
        return [k](const symbol_residuals& s) { return s.value[k]; };
    };
    const auto added_to = [](int k) {
        return [k](const symbol_residuals& s, double x) { return s.noise[k] + x; };
    };
    d_excess.gain = excess_for(d_symbols, freedom, value_of(amplitude), added_to(amplitude));
    d_excess.slope = excess_for(d_symbols, freedom, value_of(lateness), added_to(lateness));
    d_excess.phase = excess_for(d_symbols, freedom, value_of(phase), [&](const auto& s, double x) {
        return s.noise[phase] + d_excess.gain + x * s.power;
    });
    d_excess.phase = std::min(d_excess.phase, square(pi));
}

void path_fit::judge(path& one) const {
    // Detection weighs each symbol by its noise even where the fit does not: spill follows the
    // beams.
    complex match;
    double match_variance = 1e-300, unexplained = 0, seen = 1e-300;
    for (int m = 0; m < d_model.symbols(); ++m) {
        const symbol_residuals& symbol = d_symbols[m];
        const double weight = 1 / symbol.noise[amplitude];
        const double size = std::sqrt(symbol.power);
        match += weight * size * complex(size + symbol.value[amplitude], symbol.value[phase]);
        match_variance += 2 * weight * symbol.power;
        for (int k = 0; k < residual_count; ++k)
            unexplained += square(symbol.value[k]) / symbol.noise[k];
        seen += std::norm(one.symbols[m].gain) * weight +
                std::norm(one.symbols[m].slope) / symbol.noise[lateness];
    }
    const double freedom = residual_count * d_model.symbols();
    one.quality.detection = std::norm(match) / match_variance;
    one.quality.explained = 1 - unexplained / seen;
    one.quality.misfit = std::max(0.0, unexplained - freedom - 5 * std::sqrt(2 * freedom)) / seen;
}

void path_fit::look_for_hidden_echoes(path& one) const {
    double power = 1e-300, weight = 1e-300, lean = 0;
    for (const symbol_residuals& symbol : d_symbols) {
        power += symbol.power;
        weight += symbol.power / symbol.noise[tilt];
        lean += std::sqrt(symbol.power) * symbol.value[tilt] / symbol.noise[tilt];
    }
    one.quality.amplitude_misfit = d_excess.gain * d_model.symbols() / power;
    one.quality.tilt = lean / weight;
    one.quality.tilt_variance = 1 / weight;
}

void path_fit::set_covariance(path& one) const {
    // The sandwich form holds for any weights; for the best ones it is the inverse itself.
    const auto spread =
        d_model.modelled().imperfections ? d_inverse : d_inverse.around(normal_matrix(true));
    one.covariance.reset(unknown::count);
    for (int i = 0; i < count_of(d_free); ++i)
        for (int j = 0; j < count_of(d_free); ++j)
            one.covariance(d_free[i], d_free[j]) = spread(i, j);

    // Phase noise wanders, so it looks like Doppler. These are the slope and the curvature that a
    // random walk has, given the variance that it leaves about its own trend.
    const double duration_s = d_model.duration_s();
    const double wander = d_excess.phase / square(2 * pi * d_model.rate_to_hz() * duration_s);
    for (const auto& [free, factor] :
         {std::pair{unknown::rate, 28.0}, {unknown::curvature, 400 / square(duration_s)}})
        if (one.covariance(free, free) > 0)
            one.covariance(free, free) += factor * wander;
}

void path_fit::rough(path& one, const link_noise& noise) {
    start(one, noise, false, d_model.modelled().imperfections);
    const double delay = one.value[unknown::delay];
    descend(one);
    judge(one);
    one.value[unknown::delay] = delay; // The moments were taken there, and serve the next fit too.
}

void path_fit::refine(path& one, const link_noise& noise) {
    const bool weighted = d_model.modelled().imperfections;
    start(one, noise, true, weighted);
    descend(one);
    judge(one);
    measure_excess();
    for (int round = 0; weighted && d_excess.any() && round < 2; ++round) {
        if (!d_polar && d_excess.phase > 1e-3) {
            d_polar = true;
            predict(one, one.value);
            compare(one, one.value);
            measure_excess();
        }
        for (symbol_residuals& symbol : d_symbols)
            for (int k = 0; k < residual_count; ++k)
                symbol.weight[k] = 1 / variances(symbol)[k];
        predict(one, one.value);
        descend(one);
        if (round == 0)
            measure_excess();
    }
    look_for_hidden_echoes(one);
    set_covariance(one);
}

std::vector<double> path_fit::gradient(path& one, const link_noise& noise,
                                       square_matrix<double>& matched_covariance) {
    start(one, noise, true, false);
    compare(one, one.value);
    matched_covariance = normal_matrix(false);
    matched_covariance.invert(ridge);
    return downhill();
}

} // namespace gr::ntnpos
