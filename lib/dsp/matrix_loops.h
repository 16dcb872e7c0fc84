// The loops of the fit, on matrices of doubles. Only kernel_loops.cc may include this.
#pragma once

#include "dsp/vectors.h"

namespace gr::ntnpos::kernels {
namespace {

doubles load_doubles(const double* from, int count = width) {
    return reinterpret_cast<doubles>(load(reinterpret_cast<const float*>(from), count));
}

// A tile of the result at a time, so that each loaded vector serves several sums.
template <int Rows, int Columns>
__attribute__((always_inline)) inline void product_tile(double* out, int out_rows, const double* a,
                                                        const double* b, int length) {
    doubles sums[Rows][Columns] = {};
    each_vector(0, length, [&](int k, int n) __attribute__((always_inline)) {
#pragma GCC unroll 6
        for (int r = 0; r < Rows; ++r) {
            const doubles of_row = held(load_doubles(a + r * length + k, n));
#pragma GCC unroll 6
            for (int c = 0; c < Columns; ++c)
                sums[r][c] += of_row * load_doubles(b + c * length + k, n);
        }
    });
#pragma GCC unroll 6
    for (int r = 0; r < Rows; ++r) {
#pragma GCC unroll 6
        for (int c = 0; c < Columns; ++c) {
            double sum = 0;
            for (int lane = 0; lane < width; ++lane)
                sum += sums[r][c][lane];
            out[c * out_rows + r] = sum;
        }
    }
}

// A last tile that would not be full overlaps the one before, which is faster than a narrow one.
template <int Rows, int Columns>
void product_tiles(double* out, const double* a, int rows, const double* b, int columns,
                   int length) {
    const bool is_symmetric = a == b && rows == columns;
    for (int next_column = 0; next_column < columns; next_column += Columns) {
        const int c = next_column + Columns > columns ? columns - Columns : next_column;
        for (int next_row = is_symmetric ? c : 0; next_row < rows; next_row += Rows) {
            const int r = next_row + Rows > rows ? rows - Rows : next_row;
            product_tile<Rows, Columns>(out + c * rows + r, rows, a + r * length, b + c * length,
                                        length);
        }
    }
    for (int c = 0; is_symmetric && c < columns; ++c)
        for (int r = 0; r < c; ++r)
            out[c * rows + r] = out[r * rows + c];
}

void column_products(double* out, const double* a, int rows, const double* b, int columns,
                     int length) {
    constexpr int widest = VECTOR_BYTES == 64 ? 6 : 3; // As many sums as the registers hold.
    const auto tiles = rows < 4            ? product_tiles<1, 1>
                       : columns >= widest ? product_tiles<4, widest>
                       : columns >= 3      ? product_tiles<4, 3>
                                           : product_tiles<4, 1>;
    tiles(out, a, rows, b, columns, length);
}

// Each lane takes one column, so no sum has to run across a vector. One pass over the rows takes
// out a direction and measures the next.
void shrink_columns(double* x, int stride, int columns, const double* directions,
                    const double* shares, int count, int length) {
    for (int first = 0; count > 0 && first < columns; first += width, x += width * stride) {
        const int used = columns - first < width ? columns - first : width;
        doubles rows[longest_column], along{};
        for (int c = 0; c < width; ++c)
            for (int r = 0; r < length; ++r)
                rows[r][c] = x[(c < used ? c : 0) * stride + r];
        for (int k = 0; k <= count; ++k) {
            const double* last = directions + (k > 0 ? k - 1 : 0) * length;
            const double* next = directions + (k < count ? k : 0) * length;
            doubles even{}, odd{};
            for (int r = 0; r < length; r += 2) {
                even += (rows[r] -= along * last[r]) * next[r];
                odd += (rows[r + 1] -= along * last[r + 1]) * next[r + 1];
            }
            along = (even + odd) * shares[k < count ? k : 0];
        }
        for (int c = 0; c < used; ++c)
            for (int r = 0; r < length; ++r)
                x[c * stride + r] = rows[r][c];
    }
}

// A vector of rows at a time, from the top. The rows below do not need those that it overwrites.
template <int Columns>
__attribute__((always_inline)) inline void transform_some(double* x, const double* upper,
                                                          int length) {
    each_vector(0, length, [&](int row, int n) __attribute__((always_inline)) {
        doubles sums[Columns] = {};
        for (int k = row; k < length; ++k) {
            const doubles weights = load_doubles(upper + k * longest_column + row);
#pragma GCC unroll 8
            for (int c = 0; c < Columns; ++c)
                sums[c] += weights * x[c * length + k];
        }
#pragma GCC unroll 8
        for (int c = 0; c < Columns; ++c)
            store(reinterpret_cast<float*>(x + c * length + row), reinterpret_cast<floats>(sums[c]),
                  n);
    });
}

void transform_columns(double* x, int columns, const double* upper, int length) {
    int c = 0;
    for (; c + 8 <= columns; c += 8)
        transform_some<8>(x + c * length, upper, length);
    for (; c < columns; ++c)
        transform_some<1>(x + c * length, upper, length);
}

} // namespace
} // namespace gr::ntnpos::kernels
