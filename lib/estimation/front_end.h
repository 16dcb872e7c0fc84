#pragma once

#include "sync/frame_samples.h"

namespace gr::ntnpos {

/// A radio's DC offset and IQ image, learned from what the fitted signal leaves in the windows.
/// Nothing is corrected until it stands far out of that rest, so a clean signal is not touched.
class front_end {
public:
    /// The corrected window: `scratch`, or `window` itself if there is nothing to correct.
    const sample* correct(sample* scratch, const sample* window, int count) const;

    void observe(const sample* window, const sample* rest, int count);

    /// Applies what was observed. True if that changed the correction.
    bool update();

private:
    struct sums {
        complex rest, mirrored;
        double rest_energy = 0, window_energy = 0, count = 0;
    };

    complex d_dc, d_image;
    sums d_sums;
};

/// The share of the samples that sit exactly at the highest or lowest value of I or Q.
double clipped_share(const frame_layout& layout, const frame_samples& frame);

} // namespace gr::ntnpos
