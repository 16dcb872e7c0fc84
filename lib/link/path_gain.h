#pragma once

#include "link/scene.h"

namespace gr::ntnpos {

/// Applies one path's gain, beam included, to what a transmitter sends.
///
/// The gain goes on before the delay, where symbols lie on the sample grid. So a single stream and
/// a stream for each element give the same result, across the symbols' edges too.
class path_gain {
public:
    path_gain(const network& net, const scene& world, const propagation_path& path,
              bool from_satellite, bool per_element);

    /// `streams` hold the samples [first, first + count) of the transmitter or of each element.
    void apply(sample* out, const std::vector<const sample*>& streams, std::int64_t first,
               int count);

private:
    /// A stretch of the frame period, with one beam, over which the gain is taken as linear.
    struct piece {
        std::int64_t start;
        int symbol;
    };

    void enter_piece(std::int64_t index);
    void find_element_gains(std::int64_t index);
    void stream_gains(std::vector<complex>& out, int symbol) const;

    const network& d_network;
    const scene& d_scene;
    const propagation_path& d_path;
    bool d_from_satellite, d_per_element;
    std::vector<piece> d_pieces;
    std::int64_t d_begin = 0, d_end = 0;
    std::vector<complex> d_elements; ///< Each element's gain at `d_end`.
    std::vector<complex> d_at_begin, d_at_end;
};

} // namespace gr::ntnpos
