// A frame's samples, as the synchronizer hands them to an estimator.
#pragma once

#include "dsp/numbers.h"

#include <gnuradio/ntnpos/link_network.h>

#include <functional>

namespace gr::ntnpos {

/// Copies `count` samples to `out`, from that place in the stretch of the stream around a frame.
using stretch_reader = std::function<void(sample* out, int first, int count)>;

/// Most frames need only the windows. A link that arrives far from them needs the surround too.
struct frame_samples {
    const sample* windows = nullptr;
    const sample* surround = nullptr;       ///< Null stands for zeros.
    const stretch_reader* stored = nullptr; ///< In place of both, for a frame that lies in a file.
};

/// Where the FFT windows lie in the stretch of the stream that holds every link's frame.
class frame_layout {
public:
    explicit frame_layout(const link_network& net);

    int symbols() const { return count_of(d_window_starts); }
    int fft_size() const { return d_fft_size; }
    int window_start(int symbol) const { return d_window_starts[symbol]; }

    /// How far a link may arrive from the one by which the windows were cut.
    int spread_samples() const { return d_spread_samples; }

    /// The samples before the first window, and after the last.
    int margin() const { return d_window_starts.front(); }
    int length() const { return d_window_starts.back() + d_fft_size + margin(); }
    int window_samples() const { return symbols() * d_fft_size; }
    int surround_samples() const { return length() - window_samples(); }

    /// Parts the stretch into its windows and the rest, which is called its surround.
    void split(sample* windows, sample* surround, const stretch_reader& stretch) const;

    /// The reverse.
    void join(sample* stretch, const frame_samples& frame) const;

private:
    int d_fft_size, d_spread_samples;
    std::vector<int> d_window_starts;
};

/// One frame's windows. Those in a file are read a few at a time, which costs a third less.
class window_reader {
public:
    explicit window_reader(const frame_layout& layout) : d_layout(layout) {}

    void start(const frame_samples& frame);

    /// Valid until the next call.
    const sample* at(int symbol);

private:
    const frame_layout& d_layout;
    frame_samples d_frame;
    int d_first = 0, d_end = 0; ///< The symbols that were read last.
    samples d_read;
};

} // namespace gr::ntnpos
