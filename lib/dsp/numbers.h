#pragma once

#include <volk/volk_alloc.hh>

#include <cmath>
#include <complex>

namespace gr::ntnpos {

using sample = std::complex<float>;
using complex = std::complex<double>;
using samples = volk::vector<sample>;

constexpr double pi = 3.14159265358979323846;
constexpr double speed_of_light_mps = 299792458.0;

/// exp(j 2 pi cycles). Whole turns go first, so that millions of them cost no precision.
inline complex turn(double cycles) {
    return std::polar(1.0, 2 * pi * (cycles - std::rint(cycles)));
}

template <typename T>
constexpr T square(T x) {
    return x * x;
}

template <typename Container>
int count_of(const Container& items) {
    return static_cast<int>(items.size());
}

} // namespace gr::ntnpos
