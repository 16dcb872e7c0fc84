// The part of kernel_loops.cc that only the channels use.
#pragma once

#include "dsp/vectors.h"

namespace gr::ntnpos::kernels {
namespace {

// Taps that lie a vector apart meet the same loads, which are unaligned and so would set the pace.
template <int Taps, int Vectors>
__attribute__((always_inline)) inline void add_taps_apart(floats (&sums)[Vectors], const float* in,
                                                          int last, const float* taps) {
#pragma GCC unroll 16
    for (int k = 0; k < Vectors + Taps - 1; ++k) {
        const floats x = held(load(in + 2 * k * width, last));
#pragma GCC unroll 4
        for (int tap = 0; tap < Taps; ++tap)
            if (k - tap >= 0 && k - tap < Vectors)
                sums[k - tap] = held(sums[k - tap] + x * taps[tap * width]);
    }
}

// Several vectors at once keep the multipliers busy while each sum waits for its last term.
template <int Vectors>
__attribute__((always_inline)) inline void add_taps(floats (&sums)[Vectors], const float* in,
                                                    int last, const float* taps, int tap_count) {
    for (int first = 0; first < tap_count; first += 4 * width) {
        const auto has = [&](int t, int apart) {
            return t < first + width && t + (apart - 1) * width < tap_count;
        };
        int t = first;
        for (; has(t, 4); ++t)
            add_taps_apart<4>(sums, in + 2 * t, last, taps + t);
        for (; has(t, 3); ++t)
            add_taps_apart<3>(sums, in + 2 * t, last, taps + t);
        for (; has(t, 2); ++t)
            add_taps_apart<2>(sums, in + 2 * t, last, taps + t);
        for (; has(t, 1); ++t)
            add_taps_apart<1>(sums, in + 2 * t, last, taps + t);
    }
}

// By itself it has all the registers, and runs at nine tenths of the multipliers' peak.
template <int Vectors>
__attribute__((noinline)) void filter_vectors(float* out, const float* in, int last,
                                              const float* taps, int tap_count, const float* slopes,
                                              int slope_count, float first_x) {
    floats sums[Vectors] = {};
    if (slope_count > 0) {
        add_taps(sums, in + (tap_count - slope_count), last, slopes, slope_count);
#pragma GCC unroll 16
        for (int v = 0; v < Vectors; ++v)
            sums[v] *= sample_number + (first_x + static_cast<float>(v * width));
    }
    add_taps(sums, in, last, taps, tap_count);
#pragma GCC unroll 16
    for (int v = 0; v < Vectors; ++v)
        store(out + 2 * v * width, sums[v], last);
}

void filter(float* out, const float* in, int count, const float* taps, int tap_count,
            const float* slopes, int slope_count, float first_x, const float* upcoming) {
    constexpr int vectors = 8;
    int done = 0;
    for (; done + vectors * width <= count; done += vectors * width) {
        for (int k = 0; upcoming && k < vectors * width; k += 8)
            __builtin_prefetch(upcoming + 2 * (done + k), 0, 2);
        filter_vectors<vectors>(out + 2 * done, in + 2 * done, width, taps, tap_count, slopes,
                                slope_count, first_x + static_cast<float>(done));
    }
    each_vector(done, count, [&](int k, int n) __attribute__((always_inline)) {
        filter_vectors<1>(out + 2 * k, in + 2 * k, n, taps, tap_count, slopes, slope_count,
                          first_x + static_cast<float>(k));
    });
}

// Threefry-2x32 with 13 rounds (Salmon et al., 2011): a keyed one-to-one map of the sample's index.
template <int Vectors>
void scramble(words (&low)[Vectors], words (&high)[Vectors], std::uint64_t seed) {
    constexpr int rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
    const auto key0 = static_cast<std::uint32_t>(seed);
    const auto key1 = static_cast<std::uint32_t>(seed >> 32);
    const std::uint32_t keys[3] = {key0, key1, 0x1BD11BDAu ^ key0 ^ key1};
#pragma GCC unroll 13
    for (std::uint32_t round = 0; round < 13; ++round) {
        const int bits = rotations[round % 8];
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) {
            if (round % 4 == 0) {
                low[v] += keys[round / 4 % 3];
                high[v] += keys[(round / 4 + 1) % 3] + round / 4;
            }
            low[v] += high[v];
            high[v] = ((high[v] << bits) | (high[v] >> (32 - bits))) ^ low[v];
        }
    }
}

floats logarithm(floats x) {
    const ints exponent = (reinterpret_cast<ints>(x) - 0x3F3504F3) >> 23; // From sqrt(1/2).
    const auto mantissa = reinterpret_cast<floats>(reinterpret_cast<ints>(x) - exponent * 0x800000);
    const floats s = (mantissa - 1.0f) / (mantissa + 1.0f), s2 = s * s;
    return __builtin_convertvector(exponent, floats) * 0.69314718f +
           s * (2.0f + s2 * (2.0f / 3 + s2 * (2.0f / 5 + s2 * (2.0f / 7))));
}

// Box-Muller. Sine and cosine come from the half angle, where short series are exact in float.
void gaussian(float* out, int count, std::uint64_t first_index, std::uint64_t seed, float rms) {
    constexpr int vectors = 4, batch = vectors * lanes;
    for (int done = 0; done < count; done += batch) {
        words low[vectors], high[vectors];
        for (int v = 0; v < vectors; ++v) {
            const std::uint64_t index = first_index + done + v * lanes;
            const auto index_low = static_cast<std::uint32_t>(index);
            low[v] = lane_numbers(each_lane) + index_low;
            const auto carry = reinterpret_cast<words>(low[v] < index_low); // All ones, or zero.
            high[v] = static_cast<std::uint32_t>(index >> 32) - carry;
        }
        scramble(low, high, seed);
        float power[batch], cosine[batch], sine[batch], noise[2 * batch];
        for (int v = 0; v < vectors; ++v) {
            const floats whole =
                __builtin_convertvector(reinterpret_cast<ints>(low[v] >> 1), floats);
            store(power + v * lanes, -logarithm((whole + 0.5f) * 0x1p-31f));
            const floats h = __builtin_convertvector(reinterpret_cast<ints>(high[v]), floats) *
                             (1.57079633f * 0x1p-31f);
            const floats q = h * h;
            const floats s =
                h * (1.0f + q * (-1.0f / 6 + q * (1.0f / 120 + q * (-1.0f / 5040 + q * 2.7e-6f))));
            const floats c =
                1.0f + q * (-0.5f + q * (1.0f / 24 + q * (-1.0f / 720 + q * 2.413e-5f)));
            store(cosine + v * lanes, (c * c - s * s) * rms);
            store(sine + v * lanes, s * c * (2 * rms));
        }
        for (int k = 0; k < batch; ++k) {
            const float radius = __builtin_sqrtf(power[k]);
            noise[2 * k] = radius * cosine[k];
            noise[2 * k + 1] = radius * sine[k];
        }
        if (count - done >= batch)
            std::memcpy(out + 2 * done, noise, sizeof noise);
        else
            std::memcpy(out + 2 * done, noise, 8 * (count - done));
    }
}

void polynomials(float* out, const float* coefficients, int powers, int count, float x) {
    each_vector(0, count / 2, [&](int k, int n) __attribute__((always_inline)) {
        floats sum = load(coefficients + (powers - 1) * count + 2 * k, n);
        for (int power = powers - 2; power >= 0; --power)
            sum = sum * x + load(coefficients + power * count + 2 * k, n);
        store(out + 2 * k, sum, n);
    });
}

void add_scaled_reals(float* out, const float* in, int count, pair gain) {
    const auto re = static_cast<float>(gain.re), im = static_cast<float>(gain.im);
    for (int k = 0; k < count; ++k) {
        out[2 * k] += re * in[k];
        out[2 * k + 1] += im * in[k];
    }
}

template <int Rows>
void blended_product_loop(float* out, const float* base, const float* in, const float* rows,
                          const float* weights, int row_count, int count) {
    each_vector(0, count, [&](int k, int n) __attribute__((always_inline)) {
        floats blend = load(rows + 2 * k, n) * weights[0];
        for (int row = 1; row < (Rows ? Rows : row_count); ++row)
            blend += load(rows + 2 * (row * count + k), n) * weights[row];
        const floats v = load(in + 2 * k, n), sum = base ? load(base + 2 * k, n) : floats{};
        store(out + 2 * k, sum + times(v, blend), n);
    });
}

void blended_product(float* out, const float* base, const float* in, const float* rows,
                     const float* weights, int row_count, int count) {
    (row_count == 1   ? blended_product_loop<1>
     : row_count == 2 ? blended_product_loop<2>
     : row_count == 3 ? blended_product_loop<3>
                      : blended_product_loop<0>)(out, base, in, rows, weights, row_count, count);
}

// exp(j 2 pi cycles), as a sine of a quarter turn or less in each lane.
floats turned(doubles cycles) {
    constexpr double rounder = 0x1.8p52;
    const floats within = each_twice(cycles - ((cycles + rounder) - rounder), each_lane);
    const auto size = [](floats v) { return v < 0 ? -v : v; };
    const floats from_peak = size(minus_plus < 0 ? within : within - 0.25f);
    const floats x = (size(from_peak - 0.5f) - 0.25f) * 6.28318531f, q = x * x;
    return x * (1.0f +
                q * (-1.0f / 6 +
                     q * (1.0f / 120 + q * (-1.0f / 5040 + q * (1.0f / 362880 + q * -2.466e-8f)))));
}

void element_gains(float* out, const element_layout& array, pair gain, double column_cosine,
                   double row_cosine, double curvature) {
    const auto re = static_cast<float>(gain.re), im = static_cast<float>(gain.im);
    each_vector(0, array.count, [&](int k, int n) __attribute__((always_inline)) {
        const auto places = [&](const double* from) __attribute__((always_inline)) {
            return reinterpret_cast<doubles>(load(reinterpret_cast<const float*>(from + k), n));
        };
        const doubles along = places(array.along), up = places(array.up);
        // How much nearer each element is than the centre, in a form that holds at any range.
        doubles nearer = column_cosine * along + row_cosine * up;
        if (curvature != 0) {
            const doubles excess = 2 * nearer - curvature * (along * along + up * up);
            doubles ratio = 1 - curvature * excess;
            ratio = ratio > 0 ? ratio : doubles{};
            for (int lane = 0; lane < width; ++lane)
                ratio[lane] = __builtin_sqrt(ratio[lane]);
            nearer = excess / (1 + ratio);
        }
        floats v = turned(nearer);
        v = times(v, load(array.factors + 2 * k, n));
        v = v * re + times_j(v) * im;
        const floats late = each_twice(nearer * -array.per_reach, each_lane);
        for (int branch = 0; branch < array.branches; ++branch) {
            floats weight = floats{} + array.scales[branch];
            for (int other = 0; other < array.branches; ++other)
                if (other != branch)
                    weight *= late - array.nodes[other];
            store(out + 2 * (branch * array.count + k), v * weight, n);
        }
    });
}

} // namespace
} // namespace gr::ntnpos::kernels
