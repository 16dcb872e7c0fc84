// What the network knows and a receiver may use. The truth is in truth.h.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <vector>

namespace gr::ntnpos {

/// East, north, up.
using vec3 = std::array<double, 3>;

/// The timing and the subcarrier grid of a periodic OFDM frame.
struct waveform {
    double carrier_hz = 0;
    double sample_rate_hz = 0;
    int fft_size = 0;
    std::int64_t frame_period_samples = 0;
    int first_subcarrier = 0;
    int subcarriers = 0;
    std::vector<int> symbol_starts; ///< First sample after each prefix, from the frame's start.
    std::vector<int> prefix_lengths;
};

/// Symbols x subcarriers, row by row; zero where a transmitter sends nothing.
using pilot_grid = std::vector<std::complex<float>>;

/// A planar array at half a wavelength. Its rows run upward.
struct antenna_array {
    int rows = 1;
    int columns = 1;
    vec3 column_axis{1, 0, 0};
    std::vector<std::complex<double>> beams; ///< Symbols x elements, row by row.
};

/// States at even steps of network time: cubic between them, a straight line beyond.
struct satellite_track {
    double start_s = 0;
    double step_s = 1;
    std::vector<vec3> positions_m;
    std::vector<vec3> velocities_mps;
};

struct network {
    ntnpos::waveform waveform;
    pilot_grid bs_pilots;
    pilot_grid satellite_pilots;
    vec3 bs_position_m{};
    antenna_array array;
    satellite_track satellite;
    int lead_frames = 1; ///< Frame periods by which the transmit streams start before time 0.
};

} // namespace gr::ntnpos
