// A symbol that is off its subcarriers, as a Taylor series in time. Each term costs an FFT.
#pragma once

#include "dsp/pilots.h"

namespace gr::ntnpos {

/// The RMS phase, in radians, that a stretch leaves after the comb's middle is followed.
double stretch_phase(const comb& symbol, double stretch);

/// With x from -1/2 to 1/2 over the window, the symbol is the sum of x^p times the FFT of term p.
class taylor_series {
public:
    /// A phase that needs more makes terms that cancel beyond the digits of a float.
    static constexpr int most_terms = 25;

    /// The comb's middle is `off_cycles` subcarriers from its bin. What the series leaves out is
    /// within `tolerance` of the symbol's amplitude.
    taylor_series(const comb& symbol, double stretch, double off_cycles, double tolerance);

    int terms() const { return d_terms; }

    /// Writes or adds each term of the comb's `values` to its row, with that many places `apart`.
    /// Only rows that it adds to may have gaps.
    void write(sample* const* rows, int apart, bool adds, const sample* values) const;

private:
    const comb& d_symbol;
    double d_stretch, d_off_cycles;
    int d_terms = 1;
};

} // namespace gr::ntnpos
