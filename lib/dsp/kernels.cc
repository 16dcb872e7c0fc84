#include "dsp/kernels.h"

#include "dsp/kernel_table.h"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

namespace gr::ntnpos::kernels {
namespace {

std::vector<const table*> usable_tables() {
    std::vector<const table*> usable{&portable};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable.push_back(&avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        usable.push_back(&avx512);
#endif
    return usable;
}

const table& choose_table() {
    const std::vector<const table*> usable = usable_tables();
    const char* wanted = std::getenv("NTNPOS_SIMD");
    if (!wanted || !*wanted)
        return *usable.back();
    std::string names;
    for (const table* candidate : usable) {
        if (std::string(wanted) == candidate->name)
            return *candidate;
        names += std::string(" ") + candidate->name;
    }
    throw std::invalid_argument("NTNPOS_SIMD is '" + std::string(wanted) +
                                "'; unset it, or choose one that this processor runs:" + names);
}

const table& chosen() {
    static const table& instance = choose_table();
    return instance;
}

float* plain(sample* values) { return reinterpret_cast<float*>(values); }
const float* plain(const sample* values) { return reinterpret_cast<const float*>(values); }
pair plain(complex value) { return {value.real(), value.imag()}; }

} // namespace

const char* instruction_set() { return chosen().name; }

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const table* usable : usable_tables())
        names.emplace_back(usable->name);
    return names;
}

void rotate(sample* out, const sample* base, const sample* in, int count, complex start,
            double cycles_per_sample) {
    chosen().rotate(plain(out), plain(base), plain(in), count, plain(start),
                    plain(turn(cycles_per_sample)));
}

void rotate_signs(sample* out, const std::uint32_t* negative, int count, complex start,
                  double cycles_per_sample) {
    chosen().rotate_signs(plain(out), negative, count, plain(start),
                          plain(turn(cycles_per_sample)));
}

void fold(sample* out, const sample* in, int parts, int count, complex start,
          double cycles_per_sample) {
    const complex step = turn(cycles_per_sample), across = turn(cycles_per_sample * count);
    for (int part = 0; part < parts; part += 2, start *= across * across) {
        const float* from = plain(in + part * count);
        if (part + 1 < parts)
            chosen().fold(plain(out), part > 0, from, count, plain(start), plain(step),
                          plain(across));
        else
            chosen().rotate(plain(out), part ? plain(out) : nullptr, from, count, plain(start),
                            plain(step));
    }
}

void unfold(sample* out, const sample* base, const sample* in, int parts, int count, complex start,
            double cycles_per_sample, int power) {
    const complex step = turn(cycles_per_sample), across = turn(cycles_per_sample * count);
    const double size = parts * count;
    for (int part = 0; part < parts; part += 2, start *= across * across) {
        const ramp weight{static_cast<float>(part * count - (size - 1) / 2),
                          static_cast<float>(1 / size), power};
        float* to = plain(out + part * count);
        const float* onto = base ? plain(base + part * count) : nullptr;
        const pair to_second = plain(across);
        chosen().unfold(to, onto, plain(in), count, plain(start), plain(step),
                        part + 1 < parts ? &to_second : nullptr, weight);
    }
}

void taper(sample* out, const sample* base, const sample* in, int count, complex at_zero,
           complex slope, double first_x) {
    chosen().taper(plain(out), plain(base), plain(in), count, plain(at_zero), plain(slope),
                   static_cast<float>(first_x));
}

void pick(sample* out, const sample* in, const sample* less, int apart, int count) {
    chosen().pick(plain(out), plain(in), plain(less), apart, count);
}

void exponential_terms(sample* const* rows, int terms, int apart, bool adds, const sample* in,
                       int count, double at_zero, double slope, double next_share) {
    float* plain_rows[most_terms];
    std::transform(rows, rows + terms, plain_rows, [](sample* row) { return plain(row); });
    chosen().exponential_terms(plain_rows, terms, apart, adds, plain(in), count,
                               static_cast<float>(at_zero), static_cast<float>(slope),
                               static_cast<float>(next_share));
}

void move_slightly(sample* out, const sample* in, int count, const float* odd, const float* even,
                   int reach, double first_x, double step) {
    chosen().move_slightly(plain(out), plain(in), count, odd, even, reach,
                           static_cast<float>(first_x), static_cast<float>(step));
}

void correlate(sample* out, const sample* reference, const sample* in, int count) {
    chosen().correlate(plain(out), plain(reference), plain(in), count);
}

void chebyshev_moments(complex* out, int terms, const sample* reference, const sample* in,
                       int count, double first, double scale) {
    pair sums[most_terms];
    chosen().chebyshev_moments(sums, terms, plain(reference), plain(in), count,
                               static_cast<float>(first), static_cast<float>(scale));
    std::transform(sums, sums + terms, out, [](pair sum) { return complex(sum.re, sum.im); });
}

double chebyshev_taper(sample* out, sample* rest, const sample* from, const sample* in, int count,
                       const complex* series, int terms, double first, double scale) {
    pair coefficients[most_terms];
    std::transform(series, series + terms, coefficients, [](complex one) { return plain(one); });
    return chosen().chebyshev_taper(plain(out), plain(rest), plain(from), plain(in), count,
                                    coefficients, terms, static_cast<float>(first),
                                    static_cast<float>(scale));
}

void column_products(double* out, const double* a, int rows, const double* b, int columns,
                     int length) {
    chosen().column_products(out, a, rows, b, columns, length);
}

void filter(sample* out, const sample* in, int count, const float* taps, int tap_count,
            const float* slopes, int slope_count, double first_x, const sample* upcoming) {
    chosen().filter(plain(out), plain(in), count, taps, tap_count, slopes, slope_count,
                    static_cast<float>(first_x), plain(upcoming));
}

void polynomials(float* out, const float* coefficients, int powers, int count, double x) {
    chosen().polynomials(out, coefficients, powers, count, static_cast<float>(x));
}

void add_scaled_reals(sample* out, const float* in, int count, complex gain) {
    chosen().add_scaled_reals(plain(out), in, count, plain(gain));
}

void blended_product(sample* out, const sample* base, const sample* in, const sample* rows,
                     const float* weights, int row_count, int count) {
    chosen().blended_product(plain(out), plain(base), plain(in), plain(rows), weights, row_count,
                             count);
}

void element_gains(sample* out, const element_layout& array, complex gain, double column_cosine,
                   double row_cosine, double curvature) {
    chosen().element_gains(plain(out), array, plain(gain), column_cosine, row_cosine, curvature);
}

void gaussian(sample* out, int count, std::uint64_t first_index, std::uint64_t seed, double rms) {
    chosen().gaussian(plain(out), count, first_index, seed, static_cast<float>(rms));
}

void shrink_columns(complex* x, int stride, int columns, const complex* directions,
                    const double* shares, int count, int length) {
    chosen().shrink_columns(reinterpret_cast<double*>(x), 2 * stride, columns,
                            reinterpret_cast<const double*>(directions), shares, count, 2 * length);
}

triangle::triangle(const complex* upper, int size)
    : d_size(size), d_real(2 * size * longest_column) {
    for (int c = 0; c < size; ++c) {
        auto* of_real = reinterpret_cast<complex*>(&d_real[2 * c * longest_column]);
        complex* of_imaginary = of_real + longest_column / 2;
        for (int r = 0; r <= c; ++r) {
            of_real[r] = r < c ? upper[c * size + r] : upper[c * size + r].real();
            of_imaginary[r] = of_real[r] * complex(0, 1);
        }
    }
}

void triangle::transform(complex* x, int columns) const {
    chosen().transform_columns(reinterpret_cast<double*>(x), columns, d_real.data(), 2 * d_size);
}

complex inner_product(const sample* reference, const sample* in, int count) {
    const pair sum = chosen().inner_product(plain(reference), plain(in), count);
    return {sum.re, sum.im};
}

double energy(const sample* in, int count, sample* copy) {
    return chosen().copy_with_energy(plain(copy), plain(in), count);
}

} // namespace gr::ntnpos::kernels
