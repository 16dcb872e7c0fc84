// Goes over a frame's samples, and alternates that with the fits until they agree.
#pragma once

#include "estimation/front_end.h"
#include "estimation/link_state.h"
#include "estimation/pass_tuning.h"
#include "estimation/symbol_edges.h"

#include <map>

namespace gr::ntnpos {

/// In how many symbols a pass looks at what the paths leave, for echoes and the front end's faults.
enum class profiling { none, at_a_glance, to_watch_for_echoes, every_symbol };

/// Each link is measured on what the others leave, round after round. Where all share their
/// windows, this goes a symbol at a time. Otherwise it goes over the frame's whole stretch.
class frame_passes {
public:
    explicit frame_passes(const frame_layout& layout);

    void start_frame(const frame_samples& frame);

    /// For a stretch that is already corrected, such as one from `without`.
    void start_stretch(const sample* stretch);
    void forget_front_end() { d_front_end = {}; }

    /// Measures the response of every group, and the delay profile of what they leave.
    /// A link with no paths always gets its profile.
    void reduce(const link_list& links, profiling wanted = profiling::none);

    /// The next pass also profiles these links, which have no paths, in a few symbols.
    void watch(const link_list& missing);

    /// Arranges, reduces and fits, at most `most_passes` times. True once the fits stand still.
    bool settle(const link_list& links, double tolerance_radians, int most_passes,
                profiling wanted = profiling::none);

    /// The frame's stretch less these links, valid until the next call. Their fits are then stale.
    samples& without(const link_list& links);

    /// The noise power on a subcarrier, from the comb where least is left.
    static double noise_power(const link_list& links);

private:
    const sample* stretch();
    sample* copy_stretch();
    symbol_rest& rest_for(const link_list& links);
    void reduce_symbol(const link_list& links, int symbol, symbol_rest& rest, visit_order& order,
                       double allowed_error);
    void reduce_stretch(const link_list& links, bool needs_one_round);
    bool is_profiled(int link, int symbol) const;
    bool is_watched(int symbol) const;
    void look_for_watched(int symbol, const sample* rest);

    const frame_layout& d_layout;
    std::optional<frame_samples> d_frame;
    window_reader d_windows;
    const sample* d_stretch = nullptr; ///< Joined only when it is needed.
    link_list d_watched;
    std::vector<int> d_profile_strides; ///< For each link of the pass.
    int d_front_end_stride = 1;
    front_end d_front_end;
    pass_tuning d_tuning;
    symbol_edges d_edges;
    std::map<int, symbol_rest> d_rests; ///< By the parts of their FFTs, which are slow to plan.
    samples d_joined, d_corrected, d_stretch_rest;
};

} // namespace gr::ntnpos
