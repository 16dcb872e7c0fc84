#include "dsp/symbol_rest.h"

#include "dsp/kernels.h"
#include "dsp/taylor_series.h"

#include <algorithm>
#include <utility>

namespace gr::ntnpos {

symbol_rest::symbol_rest(const waveform& wave, int parts)
    : d_size(wave.fft_size), d_first_subcarrier(wave.first_subcarrier), d_part_size(d_size / parts),
      d_parts(parts), d_changed(d_size) {}

void symbol_rest::start(const sample* window) {
    d_window = d_now = window;
    forget_parts();
}

void symbol_rest::forget_parts() {
    for (part& one : d_parts) {
        one.holds_fold = one.holds_spectrum = false;
        one.used_terms = one.terms_out = 0;
    }
}

bool symbol_rest::is_untouched() const {
    return d_now == d_window && std::none_of(d_parts.begin(), d_parts.end(),
                                             [](const part& one) { return one.used_terms > 0; });
}

void symbol_rest::tune(double tuning) {
    if (tuning == d_tuning)
        return;
    in_time();
    d_tuning = tuning;
    d_start_phasor = turn(-tuning * (d_size - 1) / 2);
}

// Of the part's first subcarrier, which goes to bin 0.
double symbol_rest::frequency_of(int index) const {
    return d_tuning + static_cast<double>(d_first_subcarrier + index) / d_size;
}

// To unfold one part, weigh it by a power of time and fold it for another is to multiply it by
// this.
const sample* symbol_rest::coupling(int parts_up, int power) {
    samples& weights = d_couplings[{parts_up, power}];
    for (int k = count_of(weights); k < d_part_size; ++k) {
        complex sum;
        for (int at = k; at < d_size; at += d_part_size)
            sum += std::pow((at - (d_size - 1) / 2.0) / d_size, power) *
                   turn(-static_cast<double>(parts_up) * at / d_size);
        weights.emplace_back(sum / double(d_size));
    }
    return weights.data();
}

const sample* symbol_rest::spectrum(int index) {
    part& own = d_parts[index];
    if (!own.transform)
        own.transform.emplace(d_part_size);
    if (std::exchange(own.holds_spectrum, true))
        return own.transform->get_outbuf();

    sample* folded = own.transform->get_inbuf();
    if (!std::exchange(own.holds_fold, true))
        kernels::fold(folded, d_now, count_of(d_parts), d_part_size,
                      std::conj(d_start_phasor) / double(d_size), -frequency_of(index));
    for (int source = 0; source < count_of(d_parts); ++source) {
        for (int power = 1; power < d_parts[source].terms_out; ++power) {
            constexpr float less = -1;
            kernels::blended_product(folded, folded,
                                     d_parts[source].terms[power].transform.get_outbuf(),
                                     coupling(index - source, power), &less, 1, d_part_size);
            own.holds_fold = false;
        }
    }
    own.transform->execute();
    return own.transform->get_outbuf();
}

const sample* symbol_rest::read(sample* scratch, const comb& symbol, double tuning) {
    tune(tuning);
    const auto [bin, index] = std::div(symbol.first - d_first_subcarrier, count_of(d_parts));
    const int apart = symbol.stride / count_of(d_parts);
    part& own = d_parts[index];
    const sample* values = spectrum(index) + bin;
    const sample* taken = own.used_terms ? own.terms[0].transform.get_inbuf() + bin : nullptr;
    if (apart == 1 && !taken && symbol.holes.empty())
        return values;
    kernels::pick(scratch, values, taken, apart, symbol.size());
    for (const int hole : symbol.holes)
        scratch[hole] = 0;
    return scratch;
}

void symbol_rest::subtract(const sample* values, const comb& symbol, doppler shift, double tuning,
                           double tolerance) {
    const double at_middle = shift.at(symbol.middle_subcarrier() / d_size);
    tune(std::abs(at_middle - tuning) * d_size < reach_cycles ? tuning : at_middle);
    const taylor_series series(symbol, shift.stretch, (at_middle - d_tuning) * d_size, tolerance);
    const auto [bin, index] = std::div(symbol.first - d_first_subcarrier, count_of(d_parts));
    const int apart = symbol.stride / count_of(d_parts);
    part& own = d_parts[index];
    const bool overwrites = apart == 1 && own.used_terms == 0;
    sample* rows[taylor_series::most_terms];
    for (int power = 0; power < series.terms(); ++power) {
        if (power == count_of(own.terms))
            own.terms.emplace_back(d_part_size);
        own.terms[power].is_transformed = false;
        sample* bins = own.terms[power].transform.get_inbuf();
        rows[power] = bins + bin;
        if (power >= own.used_terms) {
            std::fill(bins, rows[power], sample{});
            std::fill(rows[power] + (overwrites ? symbol.size() : 0), bins + d_part_size, sample{});
        }
    }
    own.used_terms = std::max(own.used_terms, series.terms());
    series.write(rows, apart, !overwrites, values);
}

void symbol_rest::take_ici_out() {
    for (part& source : d_parts) {
        for (int power = 1; power < source.used_terms; ++power) {
            if (std::exchange(source.terms[power].is_transformed, true))
                continue;
            source.terms[power].transform.execute();
            for (part& any : d_parts)
                any.holds_spectrum = false;
        }
        source.terms_out = source.used_terms;
    }
}

const sample* symbol_rest::in_time() {
    for (int index = 0; index < count_of(d_parts); ++index) {
        for (int power = 0; power < d_parts[index].used_terms; ++power) {
            auto& [transform, is_transformed] = d_parts[index].terms[power];
            if (!is_transformed)
                transform.execute();
            kernels::unfold(d_changed.data(), d_now, transform.get_outbuf(), count_of(d_parts),
                            d_part_size, -d_start_phasor, frequency_of(index), power);
            d_now = d_changed.data();
        }
    }
    forget_parts();
    return d_now;
}

} // namespace gr::ntnpos
