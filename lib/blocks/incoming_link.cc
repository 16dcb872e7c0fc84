#include "blocks/incoming_link.h"

#include "link/links.h"

namespace gr::ntnpos {
namespace {

/// Summing the paths by FFTs costs about as much as three further delay lines.
constexpr int most_lines = 4;

/// The paths, if each is to have its own lines; else none.
std::vector<path_gain> few_paths(const link_network& net, const world& actual,
                                 const receiver_motion& receiver, int link, bool per_element) {
    std::vector<path_gain> paths;
    const true_link& truth = actual.links[link];
    if (truth.traced_paths)
        return {};
    for (const true_path& path : truth.paths) {
        paths.emplace_back(net, link, propagation(net, actual, receiver, link, path), per_element);
        if (count_of(paths) * paths.front().branches() > most_lines)
            return {};
    }
    return paths;
}

} // namespace

incoming_link::incoming_link(const link_network& net, const world& actual,
                             const receiver_motion& receiver, int link, int first_port,
                             bool per_element, std::uint64_t seed, double band)
    : d_network(net), d_source(net, actual, link, per_element, seed,
                               few_paths(net, actual, receiver, link, per_element)),
      d_input(first_port, streams_of(net.links[link], per_element), d_source.lines(),
              net.waveform.sample_rate_hz,
              [this](const auto&... arguments) { d_source.write(arguments...); }) {
    d_input.tags().drop_tx_time();
    if (d_source.paths().empty())
        d_multipath.emplace(net, living_paths(net, actual, receiver, link, per_element),
                            d_source.lines(), band, helper_threads::workers());
}

std::pair<double, double> incoming_link::delay_range_s(double time_s) const {
    if (d_multipath) {
        const double reference_s = d_multipath->paths().reference().delay_s(time_s);
        const auto [earliest_s, latest_s] = d_multipath->paths().excess_range_s(time_s);
        return {reference_s + earliest_s, reference_s + latest_s};
    }
    double earliest_s = INFINITY, latest_s = -INFINITY;
    for (const path_gain& gain : d_source.paths()) {
        earliest_s = std::min(earliest_s, gain.path().delay_s(time_s));
        latest_s = std::max(latest_s, gain.path().delay_s(time_s));
    }
    return {earliest_s, latest_s};
}

bool incoming_link::prepare(gr::block& block, const segment_batch& batch, std::int64_t first,
                            const quadratic& offset_s, double phase_cycles) {
    const waveform& wave = d_network.waveform;
    const auto time_s = [&](double k) {
        return (static_cast<double>(first) + k) / wave.sample_rate_hz - offset_s.at(k);
    };
    std::int64_t begin = INT64_MAX, end = INT64_MIN;
    d_segments.clear();
    const auto add_lines = [&](const propagation& path, const auto& branch_delays_s) {
        const quadratic lag_s = quadratic::through(
            [&](double k) { return offset_s.at(k) + path.delay_s(time_s(k)); }, segment_samples);
        for (const double branch_s : branch_delays_s) {
            segment part{first + d_network.lead_frames * wave.frame_period_samples, segment_samples,
                         lag_s * wave.sample_rate_hz, lag_s * -wave.carrier_hz};
            part.delay_samples.value += branch_s * wave.sample_rate_hz;
            part.phase_cycles.value += phase_cycles;
            begin = std::min(begin, batch.filter().input_begin(part));
            end = std::max(end, batch.filter().input_end(part));
            d_segments.push_back(part);
        }
    };
    for (const path_gain& gain : d_source.paths())
        add_lines(gain.path(), gain.path().branch_delays_s());
    if (d_multipath)
        add_lines(d_multipath->paths().reference(), std::array{0.0});
    // A clock that is set forward meets times that have gone by. The link waits for it in silence.
    d_is_past = begin < d_oldest;
    if (batch.is_empty() || d_is_past)
        d_batch_begin = std::max(begin, d_oldest);
    if (d_is_past)
        return true;
    d_oldest = std::max(d_oldest, begin - delay_history_samples);
    begin = std::min(begin, d_batch_begin);
    if (d_multipath)
        std::tie(begin, end) = d_multipath->prepare(begin, end, time_s(0));
    return d_input.fill(block, begin, end);
}

void incoming_link::add_to(segment_batch& batch, gr::block& block, int count, int produced) {
    if (d_is_past)
        return;
    if (d_multipath) {
        d_multipath->plan(d_input.lines());
        batch.add_jobs_of(*d_multipath);
    }
    for (int line = 0; line < count_of(d_segments); ++line) {
        segment& part = d_segments[line];
        part.count = count;
        const std::int64_t begin = batch.filter().input_begin(part);
        if (!(d_multipath ? d_multipath->is_silent_from(begin) : d_source.is_silent_from(begin)))
            batch.add_line(d_multipath ? d_multipath->output() : d_input.lines()[line], part,
                           d_amplitude);
    }
    d_input.tags().forward(block, d_segments.front(), produced);
}

} // namespace gr::ntnpos
