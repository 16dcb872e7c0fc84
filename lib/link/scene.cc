#include "link/scene.h"

#include <algorithm>
#include <stdexcept>

namespace gr::ntnpos {
namespace {

constexpr double element_pattern_exponent = 0.57; // Of the power, in the cosine of the elevation.

} // namespace

scene::scene(const network& net, const truth& world)
    : d_world(world), d_bs_position_m(net.bs_position_m), d_array(net.array),
      d_wavelength_m(speed_of_light_mps / net.waveform.carrier_hz) {
    check_array(net);
    check_track(world.satellite);
    if (world.bs_paths.empty() || world.satellite_paths.empty())
        throw std::invalid_argument("each link needs at least one path");
}

vec3 scene::receiver_at(double time_s) const {
    return d_world.position_m + d_world.speed_mps * time_s * d_world.heading;
}

double scene::length_m(const propagation_path& path, bool from_satellite, double time_s) const {
    const vec3 source =
        from_satellite ? motion_at(d_world.satellite, time_s).position_m : d_bs_position_m;
    const vec3 via = path.scatterer_m.value_or(source);
    return length(via - source) + length(receiver_at(time_s) - via) +
           path.extra_delay_s * speed_of_light_mps;
}

void scene::element_gains(std::vector<complex>& out, const propagation_path& path,
                          bool from_satellite, double time_s) const {
    const vec3 receiver = receiver_at(time_s);
    complex gain = 0;
    for (const ray& wave : path.rays)
        gain += wave.amplitude *
                std::polar(1.0, dot(wave.wave_vector_per_m, receiver - d_world.position_m));
    // A receiver may drive through the mast; the free-space law must not blow up there.
    gain *= d_wavelength_m /
            (4 * pi * std::max(length_m(path, from_satellite, time_s), d_wavelength_m));
    if (from_satellite) {
        out.assign(1, gain);
        return;
    }
    const vec3 line = path.scatterer_m.value_or(receiver) - d_bs_position_m;
    const vec3 direction = (1 / std::max(length(line), 1e-9)) * line;
    gain *= std::pow(std::hypot(direction[0], direction[1]), element_pattern_exponent / 2);

    const int rows = d_array.rows, columns = d_array.columns, elements = rows * columns;
    out.resize(elements + rows + columns);
    complex *row_phases = &out[elements], *column_phases = row_phases + rows;
    steer(row_phases, rows, direction[2]);
    steer(column_phases, columns, dot(direction, d_array.column_axis));
    for (int row = 0; row < rows; ++row) {
        const complex of_row = gain * row_phases[row];
        for (int column = 0; column < columns; ++column)
            out[row * columns + column] = of_row * column_phases[column];
    }
    out.resize(elements);
}

} // namespace gr::ntnpos
