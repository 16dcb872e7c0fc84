// The estimators are one algorithm. This table is all that tells them apart.
#pragma once

#include <gnuradio/ntnpos/measurement.h>

namespace gr::ntnpos {

struct effects {
    bool slow_doppler;      ///< The carrier's phase turns from symbol to symbol.
    bool delay_drift;       ///< The delay moves from symbol to symbol.
    bool ici;               ///< The carrier turns within a symbol, so the combs must be cancelled.
    bool satellite_stretch; ///< Time stretches within the satellite's symbols.
    bool bs_stretch;        ///< And within the base station's.
    bool second_order;      ///< Doppler rates, the turning ray and the changing gain.
    bool imperfections;     ///< Echoes are resolved, and symbols weighted by how well they fit.
};

constexpr effects effects_of(signal_model model) {
    // clang-format off
    constexpr effects table[] = {
        //                 slow   drift  ici    sat    bs     second imperfect
        /* comm        */ {false, false, false, false, false, false, false},
        /* slowd       */ {true,  false, false, false, false, false, false},
        /* ccfod_noici */ {true,  true,  false, false, false, false, false},
        /* ccfod       */ {true,  true,  true,  true,  false, false, false},
        /* full        */ {true,  true,  true,  true,  true,  true,  true },
    };
    // clang-format on
    return table[static_cast<int>(model)];
}

} // namespace gr::ntnpos
