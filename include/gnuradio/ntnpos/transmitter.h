#pragma once

#include <gnuradio/ntnpos/network.h>
#include <gnuradio/sync_block.h>

namespace gr::ntnpos {

enum class transmitter_kind { bs, bs_per_element, satellite };

/// Sends frames at unit power, from `network::lead_frames` periods before network time 0.
class transmitter : virtual public gr::sync_block {
public:
    using sptr = std::shared_ptr<transmitter>;

    /// With `frames` 0 the stream never ends.
    static sptr make(const network& net, transmitter_kind kind, std::int64_t frames);
};

} // namespace gr::ntnpos
