// One link's way through the channel, from its input ports to the receiver's samples.
#pragma once

#include "blocks/link_input.h"
#include "blocks/segment_batch.h"
#include "link/multipath_filter.h"
#include "link/radiator.h"

namespace gr::ntnpos {

/// Each of a few paths has a delay line of its own. More are first summed into one line.
class incoming_link {
public:
    /// The network, the world and the receiver must outlive it. `band` is as for `delay_filter`.
    incoming_link(const link_network& net, const world& actual, const receiver_motion& receiver,
                  int link, int first_port, bool per_element, std::uint64_t seed, double band);

    link_input& input() { return d_input; }
    const link_input& input() const { return d_input; }

    /// Of the earliest and the latest path, for what arrives at about that network time.
    std::pair<double, double> delay_range_s(double time_s) const;

    /// For the segment of output samples from `first` on, during which the receiver's clock is
    /// `offset_s` ahead, and its mixer adds `phase_cycles`. False if it must wait for more input.
    bool prepare(gr::block& block, const segment_batch& batch, std::int64_t first,
                 const quadratic& offset_s, double phase_cycles);

    /// How many of that segment's samples come before the input's end.
    int samples_before_end() const { return d_input.samples_before_end(d_segments.front()); }

    /// Adds that segment's first `count` samples to the batch. They follow `produced` of this work.
    void add_to(segment_batch& batch, gr::block& block, int count, int produced);

    void set_power_dbm(double power_dbm) { d_amplitude = std::pow(10.0, power_dbm / 20); }
    void set_blocked(std::optional<bool> blocked) { d_source.set_blocked(blocked); }

private:
    const link_network& d_network;
    radiator d_source;
    link_input d_input;
    std::optional<multipath_filter> d_multipath;
    std::vector<segment> d_segments; ///< How each line reaches the next output samples.
    double d_amplitude = 0;
    std::int64_t d_oldest = INT64_MIN; ///< The first sample that the lines still hold.
    std::int64_t d_batch_begin = 0;    ///< The first sample that the batch reads.
    bool d_is_past = false;            ///< The segment would read what they have forgotten.
};

} // namespace gr::ntnpos
