// The true world: where the receiver is, what its clock reads, and each path's length and gain.
#pragma once

#include "link/geometry.h"

#include <gnuradio/ntnpos/truth.h>

namespace gr::ntnpos {

class receiver_clock {
public:
    receiver_clock(double offset_s, double cfo) : d_offset_s(offset_s * (1 - cfo)), d_cfo(cfo) {}

    double cfo() const { return d_cfo; }

    /// t' - t when the clock reads t'.
    double offset_at_reading_s(double reading_s) const {
        return d_offset_s + d_cfo * (reading_s - d_anchor_s);
    }

    /// t' - t at network time t.
    double offset_at_time_s(double time_s) const {
        return offset_at_reading_s(time_s) / (1 - d_cfo);
    }

    /// The clock runs at the new rate from this reading on, without a step.
    void set_cfo(double cfo, double reading_s) {
        d_offset_s = offset_at_reading_s(reading_s);
        d_anchor_s = reading_s;
        d_cfo = cfo;
    }

private:
    double d_offset_s, d_cfo, d_anchor_s = 0;
};

class scene {
public:
    scene(const network& net, const truth& world);

    const truth& world() const { return d_world; }
    vec3 receiver_at(double time_s) const;

    /// The length of the path that reaches the receiver at `time_s`.
    double length_m(const propagation_path& path, bool from_satellite, double time_s) const;

    /// The path's amplitude gain then, for each element of the transmitter; 1 mW is sent.
    void element_gains(std::vector<complex>& out, const propagation_path& path, bool from_satellite,
                       double time_s) const;

private:
    truth d_world;
    vec3 d_bs_position_m;
    antenna_array d_array;
    double d_wavelength_m;
};

} // namespace gr::ntnpos
