// The loops that run at the sample rate. kernel_loops.cc fills one table for each instruction set.
// Only plain types cross here: an inline function shared with other files could be linked in its
// AVX form and crash an older processor.
#pragma once

#include <cstdint>

namespace gr::ntnpos::kernels {

constexpr int most_terms = 64;     ///< Of a Chebyshev series.
constexpr int longest_column = 64; ///< In doubles, for `shrink_columns` and `transform_columns`.

struct pair {
    double re, im;
};

/// (step (first + k))^power
struct ramp {
    float first, step;
    int power;
};

/// A planar array, and the fixed delays, or branches, that stand for its elements' own.
struct element_layout {
    int count;
    const double *along, *up; ///< Each element's place on the two axes, in wavelengths.
    const float* factors;     ///< A complex number for each element.
    int branches;
    double per_reach;    ///< The branches' delays are in units of the reach, given in wavelengths.
    const float* nodes;  ///< Those delays.
    const float* scales; ///< Of each branch's Lagrange polynomial.
};

/// Arrays are interleaved complex floats; counts are in samples. See kernels.h for the formulas.
struct table {
    const char* name;
    void (*rotate)(float* out, const float* base, const float* in, int count, pair start,
                   pair step);
    void (*rotate_signs)(float* out, const std::uint32_t* negative, int count, pair start,
                         pair step);
    void (*fold)(float* out, bool add, const float* in, int count, pair start, pair step,
                 pair across);
    void (*unfold)(float* out, const float* base, const float* in, int count, pair start, pair step,
                   const pair* across, ramp weight);
    void (*taper)(float* out, const float* base, const float* in, int count, pair at_zero,
                  pair slope, float first_x);
    void (*pick)(float* out, const float* in, const float* less, int apart, int count);
    void (*exponential_terms)(float* const* rows, int terms, int apart, bool adds, const float* in,
                              int count, float at_zero, float slope, float next_share);
    void (*move_slightly)(float* out, const float* in, int count, const float* odd,
                          const float* even, int reach, float first_x, float step);
    void (*correlate)(float* out, const float* reference, const float* in, int count);
    void (*chebyshev_moments)(pair* out, int terms, const float* reference, const float* in,
                              int count, float first, float scale);
    double (*chebyshev_taper)(float* out, float* rest, const float* from, const float* in,
                              int count, const pair* series, int terms, float first, float scale);
    void (*column_products)(double* out, const double* a, int rows, const double* b, int columns,
                            int length);
    void (*shrink_columns)(double* x, int stride, int columns, const double* directions,
                           const double* shares, int count, int length);
    void (*transform_columns)(double* x, int columns, const double* upper, int length);
    pair (*inner_product)(const float* reference, const float* in, int count);
    double (*copy_with_energy)(float* out, const float* in, int count);
    void (*filter)(float* out, const float* in, int count, const float* taps, int tap_count,
                   const float* slopes, int slope_count, float first_x, const float* upcoming);
    void (*polynomials)(float* out, const float* coefficients, int powers, int count, float x);
    void (*add_scaled_reals)(float* out, const float* in, int count, pair gain);
    void (*blended_product)(float* out, const float* base, const float* in, const float* rows,
                            const float* weights, int row_count, int count);
    void (*element_gains)(float* out, const element_layout& array, pair gain, double column_cosine,
                          double row_cosine, double curvature);
    void (*gaussian)(float* out, int count, std::uint64_t first_index, std::uint64_t seed,
                     float rms);
};

extern const table portable, avx2, avx512;

} // namespace gr::ntnpos::kernels
