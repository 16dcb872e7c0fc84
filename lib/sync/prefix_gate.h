#pragma once

#include "dsp/pilots.h"

namespace gr::ntnpos {

/// A cheap test for cyclic prefixes in the frame's pattern, which spares the pilot search on noise.
/// It costs one multiplication a sample, and ignores frequency offset, DC and tones.
class prefix_gate {
public:
    explicit prefix_gate(const waveform& wave);

    /// Might a frame start within `starts` samples? It reads a frame's length beyond those.
    bool opens(const sample* stream, std::int64_t starts);

private:
    int d_fft_size, d_frame_length;
    int d_bin_samples; ///< A quarter of the shortest prefix.
    std::vector<int> d_prefix_bins;
    samples d_bins, d_sums;
};

} // namespace gr::ntnpos
