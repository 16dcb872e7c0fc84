// What the vector loops are written in. Only kernel_loops.cc may include this, directly or not.
#pragma once

#include "dsp/kernel_table.h"

#include <cstring>
#include <utility>

#if VECTOR_BYTES > 16
#include <immintrin.h>
#endif

namespace gr::ntnpos::kernels {
namespace {

using floats = float __attribute__((vector_size(VECTOR_BYTES)));
using doubles = double __attribute__((vector_size(VECTOR_BYTES)));
using ints = std::int32_t __attribute__((vector_size(VECTOR_BYTES)));
using words = std::uint32_t __attribute__((vector_size(VECTOR_BYTES)));

constexpr int lanes = VECTOR_BYTES / 4;
constexpr int width = lanes / 2; // Complex samples in a vector.
constexpr auto each_lane = std::make_integer_sequence<int, lanes>{};

template <int Keep, int Flip, int... Lane>
floats shuffle(floats v, std::integer_sequence<int, Lane...>) {
#ifdef __clang__
    return __builtin_shufflevector(v, v, ((Lane & Keep) ^ Flip)...);
#else
    return __builtin_shuffle(v, ints{((Lane & Keep) ^ Flip)...});
#endif
}
floats swapped(floats v) { return shuffle<~0, 1>(v, each_lane); }
floats real_twice(floats v) { return shuffle<~1, 0>(v, each_lane); }
floats imag_twice(floats v) { return shuffle<~1, 1>(v, each_lane); }

// The real or the imaginary parts of two vectors' samples, in an order that is quick to make.
template <int Part, int... Lane>
floats parts_of(floats a, floats b, std::integer_sequence<int, Lane...>) {
#ifdef __clang__
    return __builtin_shufflevector(a, b,
                                   (Lane / 4 * 4 + Lane % 2 * 2 + Lane / 2 % 2 * lanes + Part)...);
#else
    return __builtin_shuffle(a, b,
                             ints{(Lane / 4 * 4 + Lane % 2 * 2 + Lane / 2 % 2 * lanes + Part)...});
#endif
}
floats real_parts(floats a, floats b) { return parts_of<0>(a, b, each_lane); }
floats imag_parts(floats a, floats b) { return parts_of<1>(a, b, each_lane); }

template <int... Lane>
floats each_twice(doubles v, std::integer_sequence<int, Lane...>) {
    return floats{static_cast<float>(v[Lane / 2])...};
}

template <int... Lane>
constexpr floats sample_numbers(std::integer_sequence<int, Lane...>) {
    return floats{static_cast<float>(Lane / 2)...};
}
template <int... Lane>
constexpr floats signs(std::integer_sequence<int, Lane...>) {
    return floats{(Lane % 2 ? 1.0f : -1.0f)...};
}
template <int... Lane>
constexpr words lane_numbers(std::integer_sequence<int, Lane...>) {
    return words{Lane...};
}
constexpr floats sample_number = sample_numbers(each_lane);
constexpr floats minus_plus = signs(each_lane);

// A part of a vector goes by a mask where there are masks, since a call of memcpy costs far more.
floats load(const float* from, int count = width) {
#if VECTOR_BYTES == 64
    if (count != width)
        return _mm512_maskz_loadu_ps((1 << 2 * count) - 1, from);
#elif VECTOR_BYTES == 32
    if (count != width)
        return _mm256_maskload_ps(from, __m256i(sample_number < static_cast<float>(count)));
#endif
    floats v{};
    std::memcpy(&v, from, 8 * count);
    return v;
}
void store(float* to, floats v, int count = width) {
#if VECTOR_BYTES == 64
    if (count != width)
        return _mm512_mask_storeu_ps(to, (1 << 2 * count) - 1, v);
#elif VECTOR_BYTES == 32
    if (count != width) { // A masked store is slow on AMD's processors.
        for (int k = 0; k < width - 1; ++k)
            if (const double bits = reinterpret_cast<doubles>(v)[k]; k < count)
                std::memcpy(to + 2 * k, &bits, sizeof bits);
        return;
    }
#endif
    std::memcpy(to, &v, 8 * count);
}

floats load_apart(const float* from, int apart, int count) {
    doubles v{}; // Each holds a sample's bits.
    for (int k = 0; k < count; ++k) {
        double bits;
        std::memcpy(&bits, from + 2 * k * apart, sizeof bits);
        v[k] = bits;
    }
    return reinterpret_cast<floats>(v);
}

void add_apart(float* to, int apart, floats v, int count) {
    const auto sums = reinterpret_cast<doubles>(load_apart(to, apart, count) + v);
    for (int k = 0; k < count; ++k) {
        const double bits = sums[k];
        std::memcpy(to + 2 * k * apart, &bits, sizeof bits);
    }
}

// Keeps a vector in a register, or the compiler would load it again for each use.
template <typename Vector>
Vector held(Vector v) {
#ifdef __x86_64__
    asm("" : "+v"(v));
#endif
    return v;
}

// The processor's own prefetcher stops at every page; frames stream through many.
void fetch_ahead(const float* from) { __builtin_prefetch(from + 512); }

// For an unrolled loop, in which it then costs one instruction for each line of the cache.
void fetch_line_ahead(const float* from, int at) {
    if (at % 16 == 0)
        fetch_ahead(from + at);
}

floats times_j(floats v) { return swapped(v) * minus_plus; }
floats times_conjugate(floats a, floats b) {
#if VECTOR_BYTES == 64
    return _mm512_fmsubadd_ps(a, real_twice(b), swapped(a) * imag_twice(b));
#elif VECTOR_BYTES == 32
    return _mm256_fmsubadd_ps(a, real_twice(b), swapped(a) * imag_twice(b));
#else
    return a * real_twice(b) - times_j(a) * imag_twice(b);
#endif
}
floats times(floats a, floats b) {
#if VECTOR_BYTES == 64
    return _mm512_fmaddsub_ps(a, real_twice(b), swapped(a) * imag_twice(b));
#elif VECTOR_BYTES == 32
    return _mm256_fmaddsub_ps(a, real_twice(b), swapped(a) * imag_twice(b));
#else
    return a * real_twice(b) + times_j(a) * imag_twice(b);
#endif
}
pair times(pair a, pair b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

pair total(floats v) {
    pair sum{};
    for (int lane = 0; lane < lanes; lane += 2) {
        sum.re += v[lane];
        sum.im += v[lane + 1];
    }
    return sum;
}

pair total(floats re, floats im) {
    const auto neighbours = [](floats a, floats b) { return real_parts(a, b) + imag_parts(a, b); };
    return total(neighbours(neighbours(re, im), floats{}));
}

double lane_sum(floats v) {
    const pair halves = total(v);
    return halves.re + halves.im;
}

// The tail runs through the same arithmetic, so a sample's value never depends on the count.
template <typename Body>
__attribute__((always_inline)) inline void each_vector(int first, int count, Body body) {
    int k = first;
    for (; k + width <= count; k += width)
        body(k, width);
    if (k < count)
        body(k, count - k);
}

// Calls body(place, count, turned), where turned(v) is v times start step^k for that vector's k.
// The phasor is a short float table times a double recurrence, so its error does not grow.
template <typename Body>
__attribute__((always_inline)) inline void each_turned_vector(int count, pair start, pair step,
                                                              Body body) {
    constexpr int vectors = 8, span = vectors * width;
    floats fine_re[vectors], fine_im[vectors];
    {
        // One double for each sample of a vector; widened to pairs as floats.
        doubles re{}, im{};
        pair power{1, 0};
        for (int k = 0; k < width; ++k, power = times(power, step)) {
            re[k] = power.re;
            im[k] = power.im;
        }
        for (int v = 0; v < vectors; ++v) {
            fine_re[v] = each_twice(re, each_lane);
            fine_im[v] = each_twice(im, each_lane) * minus_plus;
            const doubles next_re = re * power.re - im * power.im;
            im = re * power.im + im * power.re;
            re = next_re;
        }
        step = {re[0], im[0]};
    }
    const auto run = [&](int first, int length) __attribute__((always_inline)) {
        const float coarse_re = static_cast<float>(start.re);
        const floats coarse_im = static_cast<float>(start.im) * minus_plus;
        each_vector(0, length, [&](int k, int n) __attribute__((always_inline)) {
            body(2 * (first + k), n, [&](floats v) __attribute__((always_inline)) {
                v = v * fine_re[k / width] + swapped(v) * fine_im[k / width];
                return v * coarse_re + swapped(v) * coarse_im;
            });
        });
    };
    int first = 0;
    for (; first + span <= count; first += span) {
        run(first, span);
        start = times(start, step);
    }
    run(first, count - first);
}

} // namespace
} // namespace gr::ntnpos::kernels
