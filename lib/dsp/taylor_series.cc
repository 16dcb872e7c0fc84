#include "dsp/taylor_series.h"

#include "dsp/kernels.h"

namespace gr::ntnpos {

double stretch_phase(const comb& symbol, double stretch) {
    return 2 * pi * std::abs(stretch) * symbol.stride *
           std::sqrt(symbol.spread / symbol.energy / 12);
}

// Over the band and the window, term p has an RMS of peak^p / p! / (2 p + 1).
taylor_series::taylor_series(const comb& symbol, double stretch, double off_cycles,
                             double tolerance)
    : d_symbol(symbol), d_stretch(stretch), d_off_cycles(off_cycles) {
    const double peak =
        3 * stretch_phase(symbol, stretch) + std::sqrt(3.0) * pi * std::abs(off_cycles);
    for (double term = peak; term / (2 * d_terms + 1) > tolerance && d_terms < most_terms;)
        term *= peak / ++d_terms;
}

// An even power that is left out has a mean, which would bias every subcarrier alike.
void taylor_series::write(sample* const* rows, int apart, bool adds, const sample* values) const {
    const double mean = d_terms % 2 ? 0 : std::ldexp(1.0 / (d_terms + 1), -d_terms);
    const double slope = -2 * pi * d_stretch * d_symbol.stride;
    kernels::exponential_terms(rows, d_terms, apart, adds, values, d_symbol.size(),
                               2 * pi * d_off_cycles - slope * d_symbol.middle, slope, mean);
}

} // namespace gr::ntnpos
