// Compiled once for each instruction set, with KERNEL_TABLE and VECTOR_BYTES set by the build.
#include "dsp/channel_loops.h"
#include "dsp/matrix_loops.h"
#include "dsp/vectors.h"

namespace gr::ntnpos::kernels {
namespace {

template <bool Add>
void rotate_loop(float* out, const float* base, const float* in, int count, pair start, pair step) {
    each_turned_vector(count, start, step,
                       [&](int at, int n, auto turned) __attribute__((always_inline)) {
                           fetch_line_ahead(in, at);
                           const floats y = turned(load(in + at, n));
                           store(out + at, Add ? load(base + at, n) + y : y, n);
                       });
}

void rotate(float* out, const float* base, const float* in, int count, pair start, pair step) {
    (base ? rotate_loop<true> : rotate_loop<false>)(out, base, in, count, start, step);
}

void rotate_signs(float* out, const std::uint32_t* negative, int count, pair start, pair step) {
    const words to_sign = 31 - lane_numbers(each_lane);
    const words one = reinterpret_cast<words>(floats{} + 1.0f);
    each_turned_vector(
        count, start, step, [&](int at, int n, auto turned) __attribute__((always_inline)) {
            const auto place = static_cast<unsigned>(at);
            const words signs = (words{} + negative[place / 32]) << (to_sign - place % 32);
            store(out + at, turned(reinterpret_cast<floats>((signs & 0x80000000u) | one)), n);
        });
}

template <bool Add>
void fold_loop(float* out, const float* in, int count, pair start, pair step, pair across) {
    const float re = static_cast<float>(across.re);
    const floats im = static_cast<float>(across.im) * minus_plus;
    const float* later = in + 2 * count;
    each_turned_vector(
        count, start, step, [&](int at, int n, auto turned) __attribute__((always_inline)) {
            fetch_line_ahead(in, at);
            fetch_line_ahead(later, at);
            const floats second = load(later + at, n);
            const floats y = turned(load(in + at, n) + second * re + swapped(second) * im);
            store(out + at, Add ? load(out + at, n) + y : y, n);
        });
}

void fold(float* out, bool add, const float* in, int count, pair start, pair step, pair across) {
    (add ? fold_loop<true> : fold_loop<false>)(out, in, count, start, step, across);
}

template <bool Add, bool Weigh, bool Twice>
void unfold_loop(float* out, const float* base, const float* in, int count, pair start, pair step,
                 pair across, ramp weight) {
    const float re = static_cast<float>(across.re);
    const floats im = static_cast<float>(across.im) * minus_plus;
    const float x_across = weight.step * static_cast<float>(count);
    floats place = sample_number + weight.first;
    each_turned_vector(count, start, step,
                       [&](int at, int n, auto turned) __attribute__((always_inline)) {
                           const int later = at + 2 * count;
                           floats y = turned(load(in + at, n)), z = y * re + swapped(y) * im;
                           for (int p = 0; Weigh && p < weight.power; ++p) {
                               y *= place * weight.step;
                               z *= place * weight.step + x_across;
                           }
                           place += static_cast<float>(width);
                           store(out + at, Add ? load(base + at, n) + y : y, n);
                           if (Twice)
                               store(out + later, Add ? load(base + later, n) + z : z, n);
                       });
}

// With `across`, it writes a second part, which is turned by that against the first.
void unfold(float* out, const float* base, const float* in, int count, pair start, pair step,
            const pair* across, ramp weight) {
    const auto alone = base ? unfold_loop<true, true, false> : unfold_loop<false, false, false>;
    const auto twice = weight.power ? unfold_loop<true, true, true>
                       : base       ? unfold_loop<true, false, true>
                                    : unfold_loop<false, false, true>;
    (across ? twice : alone)(out, base, in, count, start, step, across ? *across : pair{}, weight);
}

template <bool Add>
void taper_loop(float* out, const float* base, const float* in, int count, pair at_zero, pair slope,
                float first_x) {
    const float re = static_cast<float>(at_zero.re), re_slope = static_cast<float>(slope.re);
    const floats im = static_cast<float>(at_zero.im) * minus_plus;
    const floats im_slope = static_cast<float>(slope.im) * minus_plus;
    floats x = sample_number + first_x;
    each_vector(0, count, [&](int k, int n) __attribute__((always_inline)) {
        fetch_ahead(in + 2 * k);
        fetch_ahead(out + 2 * k);
        const floats v = load(in + 2 * k, n);
        const floats sum = Add ? load(base + 2 * k, n) : floats{};
        store(out + 2 * k, sum + v * (re + re_slope * x) + swapped(v) * (im + im_slope * x), n);
        x += static_cast<float>(width);
    });
}

void taper(float* out, const float* base, const float* in, int count, pair at_zero, pair slope,
           float first_x) {
    (base ? taper_loop<true> : taper_loop<false>)(out, base, in, count, at_zero, slope, first_x);
}

void pick(float* out, const float* in, const float* less, int apart, int count) {
    const auto loop = [&](auto read) __attribute__((always_inline)) {
        each_vector(0, count, [&](int k, int n) __attribute__((always_inline)) {
            store(out + 2 * k, less ? read(in, k, n) - read(less, k, n) : read(in, k, n), n);
        });
    };
    if (apart == 1)
        loop([](const float* from, int k, int n) { return load(from + 2 * k, n); });
    else
        loop([=](const float* from, int k, int n) {
            return load_apart(from + 2 * k * apart, apart, n);
        });
}

void move_slightly(float* out, const float* in, int count, const float* odd, const float* even,
                   int reach, float first_x, float step) {
    float of_middle = 0;
    for (int t = 0; t < reach; ++t)
        of_middle -= 2 * even[t];
    const auto move = [&](auto known_vectors, int k, int n) __attribute__((always_inline)) {
        constexpr int vectors = known_vectors;
        floats first[vectors] = {}, second[vectors] = {};
        for (int t = 0; t < reach; ++t) {
#pragma GCC unroll 4
            for (int v = 0; v < vectors; ++v) {
                const floats later = held(load(in + 2 * (k + v * width + t + 1), n));
                const floats earlier = held(load(in + 2 * (k + v * width - t - 1), n));
                first[v] += (later - earlier) * odd[t];
                second[v] += (later + earlier) * even[t];
            }
        }
#pragma GCC unroll 4
        for (int v = 0; v < vectors; ++v, k += width) {
            fetch_ahead(in + 2 * k);
            const floats middle = load(in + 2 * k, n);
            const floats x = first_x + step * (sample_number + static_cast<float>(k));
            store(out + 2 * k, middle + x * (first[v] + x * (second[v] + middle * of_middle)), n);
        }
    };
    int done = 0;
    for (; done + 4 * width <= count; done += 4 * width)
        move(std::integral_constant<int, 4>{}, done, width);
    each_vector(done, count, [&](int k, int n) __attribute__((always_inline)) {
        move(std::integral_constant<int, 1>{}, k, n);
    });
}

void correlate(float* out, const float* reference, const float* in, int count) {
    each_vector(0, count, [&](int k, int n) __attribute__((always_inline)) {
        store(out + 2 * k, times_conjugate(load(in + 2 * k, n), load(reference + 2 * k, n)), n);
    });
}

// With a constant number of terms, the sums stay in registers.
template <typename Body>
__attribute__((always_inline)) inline void with_terms(int terms, Body body) {
    switch (terms) {
    case 1:
        return body(std::integral_constant<int, 1>{});
    case 2:
        return body(std::integral_constant<int, 2>{});
    case 3:
        return body(std::integral_constant<int, 3>{});
    case 4:
        return body(std::integral_constant<int, 4>{});
    case 5:
        return body(std::integral_constant<int, 5>{});
    case 6:
        return body(std::integral_constant<int, 6>{});
    default:
        return body(terms);
    }
}

void exponential_terms(float* const* rows, int terms, int apart, bool adds, const float* in,
                       int count, float at_zero, float slope, float next_share) {
    const auto loop = [&](auto put) __attribute__((always_inline)) {
        with_terms(terms, [&](auto known_terms) __attribute__((always_inline)) {
            float* own_rows[most_terms]; // No store can change these.
            for (int p = 0; p < known_terms; ++p)
                own_rows[p] = rows[p];
            floats place = sample_number;
            each_vector(0, count, [&](int k, int n) __attribute__((always_inline)) {
                const floats first = load(in + 2 * k, n);
                const floats phase = at_zero * minus_plus + slope * minus_plus * place;
                floats term = swapped(first) * phase;
                for (int p = 1; p < known_terms; ++p) {
                    put(own_rows[p], k, term, n);
                    term = swapped(term) * (phase * (1.0f / static_cast<float>(p + 1)));
                }
                put(own_rows[0], k, first + term * next_share, n);
                place += static_cast<float>(width);
            });
        });
    };
    if (!adds)
        loop([](float* row, int k, floats v, int n) { store(row + 2 * k, v, n); });
    else if (apart == 1)
        loop([](float* row, int k, floats v, int n) {
            store(row + 2 * k, load(row + 2 * k, n) + v, n);
        });
    else
        loop([=](float* row, int k, floats v, int n) {
            add_apart(row + 2 * k * apart, apart, v, n);
        });
}

// A link's products are all alike, so a long float sum would round the same way at every step, and
// miss by parts in a million. Hence the sums of short runs.
void chebyshev_moments(pair* out, int terms, const float* reference, const float* in, int count,
                       float first, float scale) {
    constexpr int run = 32 * lanes;
    with_terms(terms, [&](auto known_terms) __attribute__((always_inline)) {
        floats re[most_terms], im[most_terms], re_totals[most_terms], im_totals[most_terms];
        floats place = real_parts(sample_number, sample_number + float(width)) + first;
        // With real and imaginary parts apart, each polynomial's value serves both.
        const auto add = [&](int k, int n, int n_later) __attribute__((always_inline)) {
            const auto parts = [&](const float* from) __attribute__((always_inline)) {
                const floats a = held(load(from + 2 * k, n));
                const floats b = held(load(from + 2 * (k + n), n_later));
                return std::pair(real_parts(a, b), imag_parts(a, b));
            };
            const auto [in_re, in_im] = parts(in);
            const auto [by_re, by_im] = parts(reference);
            const floats z_re = in_re * by_re + in_im * by_im, z_im = in_im * by_re - in_re * by_im;
            const floats x = place * scale, twice_x = place * (2 * scale);
            re[0] += z_re;
            im[0] += z_im;
            floats lower = floats{} + 1.0f, term = x;
            for (int p = 1; p < known_terms; ++p) {
                re[p] += z_re * term;
                im[p] += z_im * term;
                const floats higher = twice_x * term - lower;
                lower = term;
                term = higher;
            }
            place += float(lanes);
        };
        for (int p = 0; p < known_terms; ++p)
            re_totals[p] = im_totals[p] = floats{};
        for (int k = 0; k < count; k += run) {
            for (int p = 0; p < known_terms; ++p)
                re[p] = im[p] = floats{};
            const int end = k + run < count ? k + run : count;
            int at = k;
            for (; at + lanes <= end; at += lanes)
                add(at, width, width);
            if (const int left = end - at; left > 0)
                add(at, left < width ? left : width, left < width ? 0 : left - width);
            for (int p = 0; p < known_terms; ++p) {
                re_totals[p] += re[p];
                im_totals[p] += im[p];
            }
        }
        for (int p = 0; p < known_terms; ++p)
            out[p] = total(re_totals[p], im_totals[p]);
    });
}

// Clenshaw's recurrence.
double chebyshev_taper(float* out, float* rest, const float* from, const float* in, int count,
                       const pair* series, int terms, float first, float scale) {
    floats coefficients[most_terms];
    for (int p = 0; p < terms; ++p)
        coefficients[p] = minus_plus < 0 ? floats{} + static_cast<float>(series[p].re)
                                         : floats{} + static_cast<float>(series[p].im);
    floats energy{};
    with_terms(terms, [&](auto known_terms) __attribute__((always_inline)) {
        floats place = sample_number + first, left{};
        each_vector(0, count, [&](int k, int n) __attribute__((always_inline)) {
            const floats x = place * scale, twice_x = x + x;
            floats sum = coefficients[known_terms - 1], higher{};
            for (int p = known_terms - 2; p > 0; --p) {
                const floats lower = coefficients[p] - higher + twice_x * sum;
                higher = sum;
                sum = lower;
            }
            sum = coefficients[0] - higher + x * sum;
            const floats v = load(in + 2 * k, n);
            const floats y = times(v, sum);
            store(out + 2 * k, y, n);
            const floats off = load(from + 2 * k, n) - y;
            store(rest + 2 * k, off, n);
            left += off * off;
            place += static_cast<float>(width);
        });
        energy = left;
    });
    return lane_sum(energy);
}

// Four sums at once, since each must wait for its last term.
template <typename Term>
__attribute__((always_inline)) inline floats sum_of(int count, Term term) {
    floats sums[4] = {};
    int done = 0;
    for (; done + 4 * width <= count; done += 4 * width)
        for (int v = 0; v < 4; ++v)
            sums[v] += term(2 * (done + v * width), width);
    each_vector(done, count,
                [&](int k, int n) __attribute__((always_inline)) { sums[0] += term(2 * k, n); });
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

pair inner_product(const float* reference, const float* in, int count) {
    return total(sum_of(count, [&](int at, int n) __attribute__((always_inline)) {
        fetch_line_ahead(in, at);
        return times_conjugate(load(in + at, n), load(reference + at, n));
    }));
}

double copy_with_energy(float* out, const float* in, int count) {
    return lane_sum(sum_of(count, [&](int at, int n) __attribute__((always_inline)) {
        fetch_line_ahead(in, at);
        const floats v = load(in + at, n);
        if (out) {
            fetch_line_ahead(out, at);
            store(out + at, v, n);
        }
        return v * v;
    }));
}

} // namespace

#define QUOTED(name) #name
#define NAME_OF(name) QUOTED(name)
const table KERNEL_TABLE{NAME_OF(KERNEL_TABLE),
                         rotate,
                         rotate_signs,
                         fold,
                         unfold,
                         taper,
                         pick,
                         exponential_terms,
                         move_slightly,
                         correlate,
                         chebyshev_moments,
                         chebyshev_taper,
                         column_products,
                         shrink_columns,
                         transform_columns,
                         inner_product,
                         copy_with_energy,
                         filter,
                         polynomials,
                         add_scaled_reals,
                         blended_product,
                         element_gains,
                         gaussian};

} // namespace gr::ntnpos::kernels
