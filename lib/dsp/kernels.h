// Vector loops on the best instruction set of this processor. NTNPOS_SIMD names another.
// A null `base` stands for zeros, and `out` may be `base` or `in`.
#pragma once

#include "dsp/numbers.h"

#include <cstdint>
#include <string>
#include <vector>

namespace gr::ntnpos::kernels {

struct element_layout;

const char* instruction_set();

/// All that this processor runs, the best last.
std::vector<std::string> instruction_sets();

/// out[k] = base[k] + in[k] start exp(j 2 pi cycles_per_sample k)
void rotate(sample* out, const sample* base, const sample* in, int count, complex start,
            double cycles_per_sample);

/// Likewise for samples +-1 +-j, given by a bit for each real and each imaginary part.
void rotate_signs(sample* out, const std::uint32_t* negative, int count, complex start,
                  double cycles_per_sample);

/// Rotates `parts` times `count` samples like that, and sums the parts into `count` samples.
void fold(sample* out, const sample* in, int parts, int count, complex start,
          double cycles_per_sample);

/// Repeats `count` samples `parts` times, and rotates all of that onto `base`.
/// With a `power`, it is also weighed by that power of x, which runs from -1/2 to 1/2. There must
/// then be a `base`.
void unfold(sample* out, const sample* base, const sample* in, int parts, int count, complex start,
            double cycles_per_sample, int power = 0);

/// out[k] = base[k] + in[k] (at_zero + slope (first_x + k))
void taper(sample* out, const sample* base, const sample* in, int count, complex at_zero,
           complex slope, double first_x);

/// out[k] = in[apart k] - less[apart k]. A null `less` stands for zeros.
void pick(sample* out, const sample* in, const sample* less, int apart, int count);

/// rows[p][apart k] gets in[k] (j (at_zero + slope k))^p / p! for each p < terms. The first row
/// also gets the next such term, times `next_share`. Unless it `adds`, `apart` must be 1.
void exponential_terms(sample* const* rows, int terms, int apart, bool adds, const sample* in,
                       int count, double at_zero, double slope, double next_share);

/// out[k] = in[k] + x a[k] + x^2 b[k], with x = first_x + step k. Over t < reach, a[k] sums
/// odd[t] (in[k+t+1] - in[k-t-1]), and b[k] sums even[t] (in[k+t+1] + in[k-t-1] - 2 in[k]).
/// `out` must not overlap `in`.
void move_slightly(sample* out, const sample* in, int count, const float* odd, const float* even,
                   int reach, double first_x, double step);

/// out[k] = conj(reference[k]) in[k]
void correlate(sample* out, const sample* reference, const sample* in, int count);

/// out[p] = the sum of conj(reference[k]) in[k] T_p(scale (first + k)), where T_p is a Chebyshev
/// polynomial and p < terms. Here and below there are 2 to 64 terms.
void chebyshev_moments(complex* out, int terms, const sample* reference, const sample* in,
                       int count, double first, double scale);

/// out[k] = in[k] times the sum of series[p] T_p(scale (first + k)), and rest[k] = from[k] -
/// out[k]. Returns the energy of `rest`.
double chebyshev_taper(sample* out, sample* rest, const sample* from, const sample* in, int count,
                       const complex* series, int terms, double first, double scale);

/// The transpose of a (length x rows) times b (length x columns). All lie column by column.
void column_products(double* out, const double* a, int rows, const double* b, int columns,
                     int length);

/// For each direction u in turn, each column of x becomes x - share u (u . x), with u . x the real
/// part of the inner product. Columns lie `stride` apart, and hold `length` values, at most 32.
void shrink_columns(complex* x, int stride, int columns, const complex* directions,
                    const double* shares, int count, int length);

/// An upper triangular matrix of at most 32 rows, with a real diagonal, in the form that is
/// fastest.
class triangle {
public:
    /// Its values lie column by column.
    triangle(const complex* upper, int size);

    /// Multiplies each of the columns at `x`, in place.
    void transform(complex* x, int columns) const;

private:
    int d_size;
    volk::vector<double> d_real;
};

/// out[k] = sum over t of in[k + t] (taps[t] + slopes[t] (first_x + k)). There may be fewer slopes,
/// which then go with the middle taps. Unless `upcoming` is null, it fetches `count` samples there.
void filter(sample* out, const sample* in, int count, const float* taps, int tap_count,
            const float* slopes, int slope_count, double first_x, const sample* upcoming);

/// out[k] = the sum over p of coefficients[p count + k] x^p, for an even count.
void polynomials(float* out, const float* coefficients, int powers, int count, double x);

/// out[k] += gain in[k]
void add_scaled_reals(sample* out, const float* in, int count, complex gain);

/// out[k] = base[k] + in[k] times the sum over r of weights[r] rows[r count + k]
void blended_product(sample* out, const sample* base, const sample* in, const sample* rows,
                     const float* weights, int row_count, int count);

/// Branches x elements: `gain` times each element's factor, its phase against the centre, and its
/// share in the branch. The wave leaves with those cosines on the two axes. `curvature` is the
/// wavelength over the range, or 0 for a plane wave.
void element_gains(sample* out, const element_layout& array, complex gain, double column_cosine,
                   double row_cosine, double curvature);

/// Circular Gaussian noise that depends only on the seed and on each sample's index.
void gaussian(sample* out, int count, std::uint64_t first_index, std::uint64_t seed, double rms);

/// The sum of conj(reference[k]) in[k].
complex inner_product(const sample* reference, const sample* in, int count);

/// The sum of |in[k]|^2. It copies the samples to `copy` on the way, if that is given.
double energy(const sample* in, int count, sample* copy = nullptr);

} // namespace gr::ntnpos::kernels
