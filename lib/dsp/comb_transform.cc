#include "dsp/comb_transform.h"

#include "dsp/kernels.h"
#include "dsp/taylor_series.h"

#include <algorithm>
#include <numeric>

namespace gr::ntnpos {

comb_transform::comb_transform(int fft_size, int stride)
    : d_size(fft_size), d_folded_size(fft_size / std::gcd(fft_size, stride)),
      d_bins_apart(stride / std::gcd(fft_size, stride)), d_forward(d_folded_size),
      d_inverse(d_folded_size), d_series(fft_size) {
    std::fill_n(d_inverse.get_inbuf(), d_folded_size, sample{});
}

// The tone that moves the comb's first value to bin 0: its phase at k = 0, and its frequency.
complex comb_transform::first_phasor(const comb& symbol, doppler shift,
                                     double& cycles_per_sample) const {
    const double offset = shift.at(symbol.middle_subcarrier() / d_size);
    cycles_per_sample = offset + static_cast<double>(symbol.first) / d_size;
    return turn(-offset * (d_size - 1) / 2);
}

sample* comb_transform::analyze(const sample* window, const comb& symbol, doppler shift) {
    double frequency;
    const complex start = std::conj(first_phasor(symbol, shift, frequency)) / double(d_size);
    kernels::fold(d_forward.get_inbuf(), window, d_size / d_folded_size, d_folded_size, start,
                  -frequency);
    d_forward.execute();
    sample* values = d_forward.get_outbuf();
    if (d_bins_apart > 1)
        kernels::pick(values, values, nullptr, d_bins_apart, symbol.size());
    for (const int hole : symbol.holes)
        values[hole] = 0;
    return values;
}

complex comb_transform::time_moment(const sample* window, const sample* expected,
                                    const comb& symbol, doppler shift) {
    kernels::taper(d_series.data(), nullptr, window, d_size, 0, 1.0 / d_size, -(d_size - 1) / 2.0);
    return kernels::inner_product(expected, analyze(d_series.data(), symbol, shift), symbol.size());
}

const sample* comb_transform::inverse_fft(const sample* values, int count) {
    sample* bins = d_inverse.get_inbuf();
    if (d_bins_apart == 1) {
        std::copy_n(values, count, bins);
    } else {
        for (int i = 0, apart = d_bins_apart; i < count; ++i)
            bins[i * apart] = values[i];
    }
    // The transform leaves its input alone, so the other bins are still zero.
    std::fill(bins + (count - 1) * d_bins_apart + 1, bins + d_folded_size, sample{});
    d_inverse.execute();
    return d_inverse.get_outbuf();
}

void comb_transform::synthesize(sample* out, const sample* values, const comb& symbol,
                                double cycles_per_sample, complex gain) {
    double frequency;
    const complex start = gain * first_phasor(symbol, {cycles_per_sample}, frequency);
    kernels::unfold(out, nullptr, inverse_fft(values, symbol.size()), d_size / d_folded_size,
                    d_folded_size, start, frequency);
}

void comb_transform::synthesize_span(sample* out, const sample* base, const sample* values,
                                     const comb& symbol, doppler shift, complex gain,
                                     double tolerance, int first, int count) {
    const taylor_series stretched(symbol, shift.stretch, 0, tolerance);
    const int size = symbol.size(), order = stretched.terms() - 1;
    if (order > 0) {
        d_terms.resize(std::max(count_of(d_terms), stretched.terms() * size));
        sample* rows[taylor_series::most_terms];
        for (int p = 0; p <= order; ++p)
            rows[p] = &d_terms[p * size];
        stretched.write(rows, 1, false, values);
        values = d_terms.data();
    }

    double frequency;
    const complex start = gain * first_phasor(symbol, shift, frequency);
    d_series.resize(std::max(count_of(d_series), count));
    for (int p = order; p >= 0; --p) {
        const sample* period = inverse_fft(values + p * size, size);
        for (int done = 0, run; done < count; done += run) {
            const int within = ((first + done) % d_folded_size + d_folded_size) % d_folded_size;
            run = std::min(d_folded_size - within, count - done);
            if (p == order)
                std::copy_n(period + within, run, &d_series[done]);
            else
                kernels::taper(&d_series[done], period + within, &d_series[done], run, 0,
                               1.0 / d_size, first + done - (d_size - 1) / 2.0);
        }
    }
    kernels::rotate(out + first, base ? base + first : nullptr, d_series.data(), count,
                    start * turn(frequency * first), frequency);
}

void comb_transform::delay_pilots(sample* out, const comb& symbol, double delay_samples,
                                  complex gain) const {
    const complex start = gain * turn(-symbol.first * delay_samples / d_size);
    const double slope = -symbol.stride * delay_samples / d_size;
    if (symbol.signs.empty())
        kernels::rotate(out, nullptr, symbol.values.data(), symbol.size(), start, slope);
    else
        kernels::rotate_signs(out, symbol.signs.data(), symbol.size(),
                              start * complex(symbol.values.front()) * complex(0.5, -0.5), slope);
}

} // namespace gr::ntnpos
