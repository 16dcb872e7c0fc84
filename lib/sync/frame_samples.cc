#include "sync/frame_samples.h"

#include "link/links.h"

#include <algorithm>

namespace gr::ntnpos {

frame_layout::frame_layout(const link_network& net) : d_fft_size(net.waveform.fft_size) {
    check_links(net);
    const waveform& wave = net.waveform;
    // Further than half a period, a link's frame could not be told from its next.
    const double spread = std::min(net.arrival_spread_s * wave.sample_rate_hz,
                                   static_cast<double>(wave.frame_period_samples) / 2);
    d_spread_samples = net.links.size() > 1 ? static_cast<int>(std::ceil(spread)) : 0;
    const int prefix = *std::max_element(wave.prefix_lengths.begin(), wave.prefix_lengths.end());
    // A path may lie a symbol from its link, and its own symbol reaches further still.
    const int margin = d_spread_samples + 2 * (d_fft_size + prefix);
    for (const int start : wave.symbol_starts)
        d_window_starts.push_back(margin + start - wave.symbol_starts.front());
}

void frame_layout::split(sample* windows, sample* surround, const stretch_reader& stretch) const {
    int done = 0;
    for (const int start : d_window_starts) {
        stretch(surround, done, start - done);
        stretch(windows, start, d_fft_size);
        surround += start - done;
        windows += d_fft_size;
        done = start + d_fft_size;
    }
    stretch(surround, done, margin());
}

void frame_layout::join(sample* stretch, const frame_samples& frame) const {
    if (frame.stored)
        return (*frame.stored)(stretch, 0, length());
    const sample *windows = frame.windows, *surround = frame.surround;
    int done = 0;
    const auto fill_until = [&](int end) {
        if (surround) {
            std::copy_n(surround, end - done, stretch + done);
            surround += end - done;
        } else {
            std::fill(stretch + done, stretch + end, sample{});
        }
    };
    for (const int start : d_window_starts) {
        fill_until(start);
        std::copy_n(windows, d_fft_size, stretch + start);
        windows += d_fft_size;
        done = start + d_fft_size;
    }
    fill_until(length());
}

void window_reader::start(const frame_samples& frame) {
    d_frame = frame;
    d_first = d_end = 0;
}

const sample* window_reader::at(int symbol) {
    constexpr int most_samples = 18000; // They stay in the second cache, and more gain nothing.
    const int size = d_layout.fft_size();
    if (!d_frame.stored)
        return d_frame.windows + symbol * size;
    const auto place = [&](int m) {
        return d_layout.window_start(m) - d_layout.window_start(d_first);
    };
    if (symbol < d_first || symbol >= d_end) {
        d_first = symbol;
        d_end = symbol + 1;
        while (d_end < d_layout.symbols() && place(d_end) + size <= most_samples &&
               place(d_end) - place(d_end - 1) < 2 * size)
            ++d_end;
        d_read.resize(std::max(size, most_samples));
        (*d_frame.stored)(d_read.data(), d_layout.window_start(symbol), place(d_end - 1) + size);
    }
    return &d_read[place(symbol)];
}

} // namespace gr::ntnpos
