#pragma once

#include <cstdint>

namespace gr::ntnpos {

/// What the synchronizer knows of a frame whose windows it has cut.
/// Window m starts at `offset_samples + symbol_starts[m] - window_lead` after the frame's time.
struct frame_header {
    std::int64_t frame = 0;
    double offset_samples = 0; ///< Receiver clock at the assumed start, less the frame's time.
    double frequency_hz = 0;
    double frequency_sigma_hz = 1e9;
};

} // namespace gr::ntnpos
