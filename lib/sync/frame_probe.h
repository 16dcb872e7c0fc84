// Is a frame here? If so, how late is it, and how far off in frequency?
#pragma once

#include "dsp/comb_transform.h"
#include "dsp/delay_profile.h"
#include "link/links.h"
#include "sync/frame_header.h"

#include <functional>
#include <memory>

namespace gr::ntnpos {

struct probe_result {
    bool detected = false;
    double match = 0; ///< The share of the comb's power that the pilots explain, 0 to 1.
    double delay_samples = 0;
    double frequency_hz = 0;
    double frequency_sigma_hz = 0;
    int link = 0;
};

/// The frequency offsets to try: half a subcarrier apart, nearest to zero first.
std::vector<double> trial_frequencies_hz(const waveform& wave, double max_offset_hz);

class frame_probe {
public:
    using window_source = std::function<const sample*(int symbol)>;
    enum class effort { few_symbols, all_symbols };

    /// The chance that one probe takes noise for a frame.
    static constexpr double false_alarm_probability = 1e-9;

    explicit frame_probe(const link_network& net);
    ~frame_probe();

    int links() const { return count_of(d_links); }
    int frame_samples() const { return count_of(d_all) * d_network.waveform.fft_size; }
    const pilots& pilots_of(int link) const;

    bool may_hear(int link, std::int64_t frame) const {
        return may_be_heard(d_network, d_network.links[link], frame);
    }

    probe_result measure(int link, const window_source& window, std::int64_t frame,
                         double frequency_hz, effort amount);

    /// Answers for the first link that is there, unless a later one is much clearer.
    probe_result measure_any(const window_source& window, std::int64_t frame, double frequency_hz,
                             effort amount);

    /// The header of a frame whose timing is given and whose frequency is not.
    frame_header find_frequency(const sample* windows, std::int64_t frame, double offset_samples,
                                double max_offset_hz);

private:
    struct link;

    link_network d_network;
    std::vector<std::unique_ptr<link>> d_links;
    std::vector<int> d_few, d_all;
    samples d_expected, d_received;
};

} // namespace gr::ntnpos
