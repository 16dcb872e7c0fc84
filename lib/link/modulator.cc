#include "link/modulator.h"

#include "dsp/kernels.h"

#include <algorithm>

namespace gr::ntnpos {

namespace {

link_network with_only(const link_network& net, int link) {
    link_network alone;
    alone.waveform = net.waveform;
    alone.links = {net.links[link]};
    alone.precompensation_point_m = net.precompensation_point_m;
    alone.lead_frames = net.lead_frames;
    return alone;
}

} // namespace

modulator::modulator(const link_network& net, int link)
    : d_network(with_only(net, link)), d_pilots(net.waveform, net.links[link].pilots),
      d_transform(net.waveform.fft_size, d_pilots.stride), d_spectrum(d_pilots.longest),
      d_symbols(d_pilots.symbols.size()) {
    advance();
}

void modulator::advance() {
    const waveform& wave = d_network.waveform;
    if (++d_symbol == count_of(d_pilots.symbols)) {
        d_symbol = 0;
        ++d_frame;
    }
    const int prefix = wave.prefix_lengths[d_symbol], start = wave.symbol_starts[d_symbol] - prefix;
    d_begin = frame_begin(d_network, link(), d_frame) + start;
    d_end = d_begin + prefix + wave.fft_size;
    const bool repeats = link().kind != link_kind::satellite;
    samples& made = d_symbols[repeats ? d_symbol : 0];
    d_samples = &made;
    if (is_muted() || (repeats && !made.empty()))
        return;

    const comb& sent = d_pilots.symbols[d_symbol];
    const light_time ahead = precompensation(d_network, link(), d_frame);
    const double advance_samples = ahead.delay_s * wave.sample_rate_hz;
    const double fraction = advance_samples - std::floor(advance_samples);
    const double shift = wave.carrier_hz * ahead.rate / (1 - ahead.rate) / wave.sample_rate_hz;
    const double middle = start + prefix + fraction + (wave.fft_size - 1) / 2.0;
    made.resize(prefix + wave.fft_size);
    d_transform.delay_pilots(d_spectrum.data(), sent, -fraction);
    d_transform.synthesize(&made[prefix], d_spectrum.data(), sent, shift,
                           turn(wave.carrier_hz * ahead.delay_s + shift * middle) /
                               std::sqrt(sent.energy));
    kernels::taper(made.data(), nullptr, &made[wave.fft_size], prefix, turn(-shift * wave.fft_size),
                   0, 0);
}

} // namespace gr::ntnpos
