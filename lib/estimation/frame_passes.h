// Goes over a frame's samples, and alternates that with the fits until they agree.
#pragma once

#include "estimation/front_end.h"
#include "estimation/link_state.h"

namespace gr::ntnpos {

class frame_passes {
public:
    /// Strongest first, since each link is taken out before the next is measured.
    using link_list = std::vector<link_state*>;

    explicit frame_passes(int fft_size) : d_corrected(fft_size), d_rest(fft_size) {}

    void start_frame(const sample* windows) { d_windows = windows; }
    void forget_front_end() { d_front_end = {}; }

    /// Takes the moments of every path, and the delay profile of what they leave in every
    /// `profile_stride`th symbol (0 for none). A link with no paths always gets its profile.
    void reduce(const link_list& links, int profile_stride = 0);

    /// Reduces and fits, at most `most_passes` times. True once the fits stand still.
    bool settle(const link_list& links, double tolerance_radians, int most_passes,
                int profile_stride = 0);

    /// A comb gives a delay only up to its alias. This sets each link's `aliased` if its symbols
    /// do not lie where in the windows that delay puts them.
    void check_for_aliases(const link_list& links, int profile_stride);

    /// The noise power on a subcarrier, from the comb where least is left.
    static double noise_power(const link_list& links);

private:
    void reduce_symbol(const link_list& links, int symbol, int rounds, double tolerance);

    const sample* d_windows = nullptr;
    bool d_weighs_windows = false;
    front_end d_front_end;
    samples d_corrected, d_rest;
};

} // namespace gr::ntnpos
