// Resolves a link's reflections one by one, from the delay profile of what its paths leave.
#pragma once

#include "estimation/frame_passes.h"

namespace gr::ntnpos {

class echo_search {
public:
    /// Needs the links settled, with their leftover's profiles. Adds the paths that it can, and
    /// sets each link's `leftover_samples` from what it cannot.
    void run(frame_passes& passes, const frame_passes::link_list& links, double span_hz);

private:
    enum class outcome { resolved, unresolved, filter_ringing };

    outcome add_path(frame_passes& passes, const frame_passes::link_list& links, link_state& link,
                     double delay_samples, double span_hz);

    /// The radio's own filter shapes both links alike, so its ringing is best left alone.
    bool d_filter_rings = false;
    int d_frames = 0;
};

} // namespace gr::ntnpos
