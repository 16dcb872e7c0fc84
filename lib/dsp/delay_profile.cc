#include "dsp/delay_profile.h"

#include "dsp/kernels.h"

#include <Eigen/Core>

#include <algorithm>

namespace gr::ntnpos {

delay_profile::delay_profile(int fft_size, const pilots& sent, bool tapered)
    : d_inverse(power_of_two_from(std::max(16, 2 * sent.longest))),
      d_step_samples(static_cast<double>(fft_size) / sent.stride / d_inverse.inbuf_length()),
      d_reach(static_cast<int>(sent.alias_samples / 2 / d_step_samples)),
      d_power(d_inverse.inbuf_length()) {
    for (int i = 0; tapered && i < sent.longest; ++i)
        d_taper.push_back(static_cast<float>(2 * square(std::sin(pi * (i + 0.5) / sent.longest))));
}

void delay_profile::clear() {
    d_symbols = 0;
    std::fill(d_power.begin(), d_power.end(), 0.0f);
}

void delay_profile::add(const sample* reference, const sample* received, int count, double weight) {
    sample* bins = d_inverse.get_inbuf();
    kernels::correlate(bins, reference, received, count);
    std::fill(bins + count, bins + d_power.size(), sample{});
    for (int i = 0; !d_taper.empty() && i < count; ++i)
        bins[i] *= d_taper[i];
    d_inverse.execute();
    const sample* response = d_inverse.get_outbuf();
    const auto scale = static_cast<float>(weight);
    for (int k = 0, size = count_of(d_power); k < size; ++k)
        d_power[k] += scale * (square(response[k].real()) + square(response[k].imag()));
    ++d_symbols;
}

// Most steps are too low, and are passed many at a time.
int delay_profile::skip_up_to(float level, int step) const {
    constexpr int run = 16;
    for (int bin; step < size() && (bin = bin_of(step)) % run == 0; step += run) {
        int higher = 0;
        for (int k = 0; k < run; ++k)
            higher += d_power[bin + k] > level;
        if (higher)
            break;
    }
    return step;
}

std::vector<delay_profile::peak> delay_profile::peaks(int most) const {
    std::vector<peak> found(most);
    // A peak lies between two steps, which see at least this share of it.
    constexpr double least_share_seen = 0.7;
    // Where the steps go all round, the highest is a peak, and a lone one can be no lower.
    const bool is_highest_known = most == 1 && size() > count_of(d_power);
    const double known =
        is_highest_known ? Eigen::ArrayXf::Map(d_power.data(), d_power.size()).maxCoeff() : 0;
    for (int step = 0; step < size() - 1; ++step) {
        const auto least =
            static_cast<float>(least_share_seen * std::max(found.back().power, known));
        step = skip_up_to(least, step);
        const double here = power(step);
        if (step >= size() - 1 || !(here > least) || here <= power(step - 1) ||
            here < power(step + 1))
            continue;
        const double left = std::sqrt(power(step - 1)), right = std::sqrt(power(step + 1));
        const double shift = (right - left) / (4 * std::sqrt(here) - 2 * left - 2 * right);
        const peak top{delay_samples(step) + shift * d_step_samples,
                       square(std::sqrt(here) + shift * (right - left) / 4)};
        const auto lower = [&](const peak& other) { return other.power < top.power; };
        found.insert(std::find_if(found.begin(), found.end(), lower), top);
        found.pop_back();
    }
    return found;
}

double delay_profile::floor() const {
    std::vector<double> some;
    for (int step = 0; step < size(); step += 1 + size() / 512)
        some.push_back(power(step));
    std::nth_element(some.begin(), some.begin() + some.size() / 2, some.end());
    const double looks = std::max(d_symbols, 1);
    return some[some.size() / 2] * looks / (looks - 1.0 / 3); // A gamma law's mean over its median.
}

double noise_ceiling(int looks, double cells, double probability) {
    const double exponent = std::log(cells / probability) / looks;
    double ratio = 2 + 2 * exponent;
    for (int step = 0; step < 8; ++step)
        ratio -= (ratio - 1 - std::log(ratio) - exponent) / (1 - 1 / ratio);
    return ratio * looks;
}

} // namespace gr::ntnpos
