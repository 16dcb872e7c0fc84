#include "link/modulator.h"

#include "dsp/kernels.h"

#include <algorithm>

namespace gr::ntnpos {

modulator::modulator(const network& net, bool from_satellite)
    : d_network(net), d_from_satellite(from_satellite),
      d_pilots(net.waveform, from_satellite ? net.satellite_pilots : net.bs_pilots),
      d_transform(net.waveform.fft_size, d_pilots.stride), d_spectrum(d_pilots.longest),
      d_symbols(d_pilots.symbols.size()) {
    check_array(net);
    check_track(net.satellite);
    advance();
}

void modulator::advance() {
    const waveform& wave = d_network.waveform;
    if (++d_symbol == count_of(d_pilots.symbols)) {
        d_symbol = 0;
        ++d_frame;
    }
    const light_time ahead = d_from_satellite ? precompensation(d_network, d_frame) : light_time{};
    const double advance_samples = ahead.delay_s * wave.sample_rate_hz;
    const double whole = std::floor(advance_samples), fraction = advance_samples - whole;

    const comb& sent = d_pilots.symbols[d_symbol];
    const int prefix = wave.prefix_lengths[d_symbol], start = wave.symbol_starts[d_symbol] - prefix;
    d_begin = (d_frame + d_network.lead_frames) * wave.frame_period_samples + start -
              static_cast<std::int64_t>(whole);
    samples& made = d_symbols[d_from_satellite ? 0 : d_symbol];
    d_samples = &made;
    if (!d_from_satellite && d_frame > 0)
        return;

    const double shift = wave.carrier_hz * ahead.rate / (1 - ahead.rate) / wave.sample_rate_hz;
    const double middle = start + prefix + fraction + (wave.fft_size - 1) / 2.0;
    made.resize(prefix + wave.fft_size);
    d_transform.delay_pilots(d_spectrum.data(), sent, -fraction);
    d_transform.synthesize(&made[prefix], nullptr, d_spectrum.data(), sent, {shift},
                           turn(wave.carrier_hz * ahead.delay_s + shift * middle) /
                               std::sqrt(sent.energy));
    kernels::taper(made.data(), nullptr, &made[wave.fft_size], prefix, turn(-shift * wave.fft_size),
                   0, 0);
}

} // namespace gr::ntnpos
