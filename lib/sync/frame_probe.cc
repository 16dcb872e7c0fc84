#include "sync/frame_probe.h"

#include "dsp/kernels.h"

#include <numeric>

namespace gr::ntnpos {
namespace {

constexpr int few_symbols = 4;
constexpr double least_energy = 1e-30; // Below this, a comb holds only zeros.
constexpr double clear_match = 0.4;    // No other link can be twice as clear, or nearly.
constexpr double much_clearer = 2;
constexpr double right_frequency_match = 0.5; // Half a subcarrier off, a match is at most 0.41.
constexpr double empty_share_sigmas = 3.5;

} // namespace

struct frame_probe::link {
    link(const waveform& wave, const pilot_grid& grid)
        : sent(wave, grid), transform(wave.fft_size, sent.stride),
          profile(wave.fft_size, sent, false) {}

    pilots sent;
    comb_transform transform;
    delay_profile profile;
};

std::vector<double> trial_frequencies_hz(const waveform& wave, double max_offset_hz) {
    const double step_hz = wave.sample_rate_hz / wave.fft_size / 2;
    std::vector<double> trials{0};
    for (int k = 1; (k - 0.5) * step_hz < max_offset_hz && k < wave.fft_size; ++k)
        trials.insert(trials.end(), {k * step_hz, -k * step_hz});
    return trials;
}

frame_probe::frame_probe(const link_network& net)
    : d_network(net), d_all(net.waveform.symbol_starts.size()), d_expected(net.waveform.fft_size) {
    check_links(net);
    for (radio_link& one : d_network.links) {
        d_links.push_back(std::make_unique<link>(net.waveform, one.pilots));
        one.pilots = {}; // They are the bulk of a network, and now lie in the combs.
    }
    std::iota(d_all.begin(), d_all.end(), 0);
    const int last = d_all.back(), steps = std::min(last, few_symbols - 1);
    for (int k = 0; k <= steps; ++k)
        d_few.push_back(k * last / std::max(steps, 1));
}

frame_probe::~frame_probe() = default;

const pilots& frame_probe::pilots_of(int link) const { return d_links[link]->sent; }

probe_result frame_probe::measure(int index, const window_source& window, std::int64_t frame,
                                  double frequency_hz, effort amount) {
    link& own = *d_links[index];
    const waveform& wave = d_network.waveform;
    const auto& symbols = amount == effort::few_symbols ? d_few : d_all;
    const double drift = precompensation(d_network, d_network.links[index], frame).rate -
                         frequency_hz / wave.carrier_hz;
    const int size = wave.fft_size, lead = window_lead(wave);
    const doppler shift{frequency_hz / wave.sample_rate_hz};
    const auto expect = [&](int m, double late) {
        own.transform.delay_pilots(d_expected.data(), own.sent.symbols[m],
                                   lead + late + drift * (wave.symbol_starts[m] + size / 2));
    };

    // Each symbol is scaled to the same power, so that noise of any level scores 1 for each.
    double pilot_count = 0;
    own.profile.clear();
    d_received.resize(std::max(d_received.size(), symbols.size() * own.sent.longest));
    sample* received = d_received.data();
    for (const int m : symbols) {
        const comb& sent = own.sent.symbols[m];
        const double energy =
            kernels::energy(own.transform.analyze(window(m), sent, shift), sent.size(), received);
        const int count = sent.pilot_count();
        expect(m, 0);
        own.profile.add(d_expected.data(), received, sent.size(),
                        energy > least_energy ? count / (energy * sent.energy) : 0);
        pilot_count += count;
        received += sent.size();
    }
    const auto top = own.profile.peaks(1).front();
    probe_result result{
        top.power > noise_ceiling(count_of(symbols), own.profile.size(), false_alarm_probability),
        top.power / pilot_count,
        top.delay_samples,
        frequency_hz,
        0,
        index};
    if (!result.detected)
        return result;

    // The match's first moment in time, whatever the symbols' beams. Its imaginary part is the
    // frequency error. Its real part says where in the windows the match lies.
    // Other combs leak into the moment, so a symbol counts by its share of the whole window.
    complex moment;
    double power = 0;
    received = d_received.data();
    for (const int m : symbols) {
        const comb& sent = own.sent.symbols[m];
        const sample* raw = window(m);
        expect(m, top.delay_samples);
        const double energy = kernels::energy(raw, size) / size;
        const complex level = kernels::inner_product(d_expected.data(), received, sent.size());
        const complex tilt = own.transform.time_moment(raw, d_expected.data(), sent, shift);
        const double weight = energy > least_energy ? 1 / energy : 0;
        moment += weight * tilt * std::conj(level);
        power += weight * std::norm(level);
        received += sent.size();
    }
    const double spacing_hz = wave.sample_rate_hz / size;
    result.frequency_hz +=
        spacing_hz * std::clamp(12 * moment.imag() / power / (2 * pi), -0.5, 0.5);
    const double over_leakage = power * size / own.sent.symbols.front().energy;
    result.frequency_sigma_hz =
        spacing_hz * std::sqrt(6 / std::min(top.power, over_leakage)) / (2 * pi);

    // A comb matches again an alias away, but there its symbols fill only a part of each window.
    const double empty_share = 2 * moment.real() / power, alias = own.sent.alias_samples;
    if (std::abs(empty_share) > empty_share_sigmas / std::sqrt(top.power)) {
        const double late = empty_share * size + std::copysign(lead, empty_share);
        const double most = std::floor(size / 2.0 / alias);
        result.delay_samples +=
            alias * std::clamp(std::round((late - top.delay_samples) / alias), -most, most);
    }
    return result;
}

probe_result frame_probe::measure_any(const window_source& window, std::int64_t frame,
                                      double frequency_hz, effort amount) {
    probe_result best;
    for (int index = 0; index < links() && !(best.match > clear_match); ++index) {
        if (!may_hear(index, frame))
            continue;
        const probe_result result = measure(index, window, frame, frequency_hz, amount);
        if (result.detected && result.match > much_clearer * best.match)
            best = result;
    }
    return best;
}

frame_header frame_probe::find_frequency(const sample* windows, std::int64_t frame,
                                         double offset_samples, double max_offset_hz) {
    const auto window = [&](int m) { return windows + m * d_network.waveform.fft_size; };
    if (pilots_of(0).all_alike) // Such pilots look the same a subcarrier further on.
        return {frame, offset_samples};
    for (const effort amount : {effort::few_symbols, effort::all_symbols}) {
        probe_result best;
        for (const double trial_hz : trial_frequencies_hz(d_network.waveform, max_offset_hz)) {
            const probe_result result = measure_any(window, frame, trial_hz, amount);
            if (result.detected && result.match > best.match)
                best = result;
            if (best.match > right_frequency_match)
                break;
        }
        if (!best.detected)
            continue;
        const probe_result closer = measure(best.link, window, frame, best.frequency_hz, amount);
        best = closer.detected ? closer : best;
        return {frame, offset_samples, best.frequency_hz, best.frequency_sigma_hz};
    }
    return {frame, offset_samples};
}

} // namespace gr::ntnpos
