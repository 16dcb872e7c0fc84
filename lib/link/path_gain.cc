#include "link/path_gain.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::ntnpos {

path_gain::path_gain(const network& net, const scene& world, const propagation_path& path,
                     bool from_satellite, bool per_element)
    : d_network(net), d_scene(world), d_path(path), d_from_satellite(from_satellite),
      d_per_element(per_element) {
    const waveform& wave = net.waveform;
    const int symbols = count_of(wave.symbol_starts);
    std::int64_t start = 0;
    for (int m = 0; m < symbols; ++m) {
        const std::int64_t end = m + 1 < symbols
                                     ? wave.symbol_starts[m + 1] - wave.prefix_lengths[m + 1]
                                     : wave.frame_period_samples;
        for (; start < end; start += wave.fft_size + wave.prefix_lengths[m])
            d_pieces.push_back({start, m});
        start = end;
    }
    d_pieces.push_back({wave.frame_period_samples, 0});
}

void path_gain::find_element_gains(std::int64_t index) {
    const waveform& wave = d_network.waveform;
    const double sent_s =
        static_cast<double>(index - d_network.lead_frames * wave.frame_period_samples) /
        wave.sample_rate_hz;
    const double travel_s = d_scene.length_m(d_path, d_from_satellite, sent_s) / speed_of_light_mps;
    d_scene.element_gains(d_elements, d_path, d_from_satellite, sent_s + travel_s);
}

void path_gain::stream_gains(std::vector<complex>& out, int symbol) const {
    if (d_from_satellite || d_per_element) {
        out = d_elements;
        return;
    }
    const complex* beam = &d_network.array.beams[symbol * d_elements.size()];
    out.assign(1, std::inner_product(d_elements.begin(), d_elements.end(), beam, complex{}));
}

void path_gain::enter_piece(std::int64_t index) {
    const std::int64_t within = index % d_network.waveform.frame_period_samples;
    const auto next = std::partition_point(d_pieces.begin(), d_pieces.end(),
                                           [&](const piece& p) { return p.start <= within; });
    const piece& here = next[-1];
    d_begin = index - within + here.start;
    if (d_elements.empty() || d_begin != d_end)
        find_element_gains(d_begin);
    stream_gains(d_at_begin, here.symbol);
    d_end = index - within + next->start;
    find_element_gains(d_end);
    stream_gains(d_at_end, here.symbol);
}

void path_gain::apply(sample* out, const std::vector<const sample*>& streams, std::int64_t first,
                      int count) {
    for (int done = 0; done < count;) {
        const std::int64_t index = first + done;
        if (index < d_begin || index >= d_end)
            enter_piece(index);
        const int run = static_cast<int>(std::min<std::int64_t>(count - done, d_end - index));
        for (std::size_t s = 0; s < streams.size(); ++s)
            kernels::taper(out + done, s ? out + done : nullptr, streams[s] + done, run,
                           d_at_begin[s], (d_at_end[s] - d_at_begin[s]) / double(d_end - d_begin),
                           static_cast<double>(index - d_begin));
        done += run;
    }
}

} // namespace gr::ntnpos
