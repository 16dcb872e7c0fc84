// What only the simulated channel knows. No receiver code includes this file.
#pragma once

#include <gnuradio/ntnpos/network.h>

#include <optional>

namespace gr::ntnpos {

/// One plane wave of a path's gain, which turns as the receiver moves along the wave vector.
struct ray {
    std::complex<double> amplitude{1, 0};
    vec3 wave_vector_per_m{};
};

struct propagation_path {
    std::optional<vec3> scatterer_m;
    double extra_delay_s = 0;
    std::vector<ray> rays{ray{}};
};

struct truth {
    vec3 position_m{}; ///< At network time 0, as is the clock offset.
    vec3 heading{1, 0, 0};
    double speed_mps = 0;
    double clock_offset_s = 0;
    double cfo_ppm = 0;
    satellite_track satellite;
    double bs_power_dbm = 0;
    double satellite_power_dbm = 0;
    std::vector<propagation_path> bs_paths{propagation_path{}};
    std::vector<propagation_path> satellite_paths{propagation_path{}};
};

} // namespace gr::ntnpos
