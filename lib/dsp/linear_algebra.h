// Small dense positive definite systems.
#pragma once

#include "dsp/numbers.h"

#include <vector>

namespace gr::ntnpos {

template <typename T>
class square_matrix {
public:
    explicit square_matrix(int size = 0) { reset(size); }

    void reset(int size) {
        d_size = size;
        d_values.assign(square(size), T{});
    }
    int size() const { return d_size; }
    T& operator()(int row, int column) { return d_values[row * d_size + column]; }
    T operator()(int row, int column) const { return d_values[row * d_size + column]; }

    /// Inverts in place, after raising the diagonal by the share `ridge`. Gauss-Jordan needs no
    /// pivoting on a positive definite matrix, however its rows are scaled.
    void invert(double ridge = 0) {
        auto& a = *this;
        for (int k = 0; k < d_size; ++k)
            a(k, k) = a(k, k) * (1 + ridge) + 1e-100;
        for (int k = 0; k < d_size; ++k) {
            const T scale = 1.0 / a(k, k);
            a(k, k) = 1;
            for (int column = 0; column < d_size; ++column)
                a(k, column) *= scale;
            for (int row = 0; row < d_size; ++row) {
                if (row == k)
                    continue;
                const T factor = a(row, k);
                a(row, k) = 0;
                for (int column = 0; column < d_size; ++column)
                    a(row, column) -= factor * a(k, column);
            }
        }
    }

    void apply(T* out, const T* in) const {
        for (int row = 0; row < d_size; ++row) {
            out[row] = T{};
            for (int column = 0; column < d_size; ++column)
                out[row] += (*this)(row, column) * in[column];
        }
    }

    /// This matrix times `middle` times its transpose.
    square_matrix around(const square_matrix& middle) const {
        square_matrix half(d_size), whole(d_size);
        for (int row = 0; row < d_size; ++row)
            middle.apply(&half(row, 0), &d_values[row * d_size]);
        for (int row = 0; row < d_size; ++row)
            apply(&whole(row, 0), &half(row, 0));
        return whole;
    }

private:
    int d_size = 0;
    std::vector<T> d_values;
};

} // namespace gr::ntnpos
