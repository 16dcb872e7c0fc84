#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ntnpos/fallible.h>
#include <gnuradio/ntnpos/truth.h>

namespace gr::ntnpos {

/// Both links, the receiver's clock and noise.
///
/// Inputs: the base station (one stream, or one for each element), then the satellite.
/// The output starts when the receiver's clock reads 0, and ends with the first input to end.
class channel : virtual public gr::block, public fallible {
public:
    using sptr = std::shared_ptr<channel>;

    static sptr make(const network& net, const truth& world, double noise_power_mw,
                     std::uint64_t seed, bool per_element);

    /// The clock stays continuous, and so does the carrier's phase.
    virtual void set_cfo_ppm(double cfo_ppm) = 0;
    virtual void set_bs_power_dbm(double power_dbm) = 0;
    virtual void set_satellite_power_dbm(double power_dbm) = 0;
};

} // namespace gr::ntnpos
