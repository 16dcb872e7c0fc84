#include "link/multipath_filter.h"

#include "dsp/kernels.h"
#include "link/links.h"

#include <array>

namespace gr::ntnpos {
namespace {

/// Small enough to stay in the first cache, and at least twice the longest interpolator.
constexpr int least_fft_size = 256, most_fft_size = 1024;

/// Of the polynomials in time, over the paths' RMS amplitude. That is below the delay filter's
/// error.
constexpr double tolerance = 3e-6;

/// A path turns this far, at most, within a span. The most terms then meet the tolerance.
constexpr double widest_turn_rad = 1;
constexpr int most_terms = 6;

/// For an exact array's branches, and for how far a delay moves until its samples are filtered.
constexpr int spare_lags = 64;

/// In this time, not even a satellite lengthens a path by a metre.
constexpr double range_holds_s = 1e-4;

/// How far a path's delay may move in one piece. With its taps, it then fits half of any FFT.
constexpr int most_lags_in_a_piece = 16;

using polynomial = std::array<double, most_terms>;

/// The coefficients of the polynomial that has these values at the Chebyshev nodes.
polynomial through_nodes(polynomial values, int terms) {
    static const auto nodes = [] {
        std::array<polynomial, most_terms + 1> table{};
        for (int count = 1; count <= most_terms; ++count)
            for (int node = 0; node < count; ++node)
                table[count][node] = chebyshev_node(node, count);
        return table;
    }();
    const polynomial& x = nodes[terms];
    // Newton's divided differences, then his form multiplied out.
    for (int order = 1; order < terms; ++order)
        for (int k = terms - 1; k >= order; --k)
            values[k] = (values[k] - values[k - 1]) / (x[k] - x[k - order]);
    for (int order = terms - 2; order >= 0; --order)
        for (int k = order; k < terms - 1; ++k)
            values[k] -= x[order] * values[k + 1];
    return values;
}

/// The length of the first of as few equal parts as there can be.
int even_part(std::int64_t length, int longest) {
    const std::int64_t parts = (length + longest - 1) / longest;
    return static_cast<int>((length + parts - 1) / parts);
}

} // namespace

multipath_filter::multipath_filter(const link_network& net, living_paths paths, int streams,
                                   double band, int workers)
    : d_network(net), d_paths(std::move(paths)), d_streams(streams),
      d_size(
          std::clamp(power_of_two_from(net.waveform.fft_size / 2), least_fft_size, most_fft_size)),
      d_interpolator(interpolator::with_sharpness(band, interpolator::sharpness_for_120_db)) {
    while (count_of(d_workers) < workers)
        d_workers.emplace_back(d_size);
}

std::pair<std::int64_t, std::int64_t> multipath_filter::prepare(std::int64_t begin,
                                                                std::int64_t end, double time_s) {
    if (!(std::abs(time_s - d_range_time_s) < range_holds_s)) {
        d_excess_range_s = d_paths.excess_range_s(time_s);
        d_range_time_s = time_s;
    }
    const auto [earliest_s, latest_s] = d_excess_range_s;
    const double rate_hz = d_network.waveform.sample_rate_hz;
    const int margin = d_interpolator.reach() + spare_lags;
    const std::int64_t first_heard = begin - std::llround(latest_s * rate_hz) - margin;
    // After a gap, blocks start again where they would have been without it.
    if (first_heard > d_next)
        d_next = std::max(d_next, piece_at(d_network.waveform, first_heard).begin);
    d_until = end - std::llround(earliest_s * rate_hz) + margin;

    if (d_sound_end == INT64_MIN && begin < d_output.begin())
        d_output.restart_at(begin);
    d_output.discard_before(begin - delay_history_samples);
    d_output_end = end;
    return {std::min(d_job_count ? d_jobs.front().blocks.front().first : d_next, d_until),
            d_until + d_size};
}

void multipath_filter::plan(const std::vector<sample_buffer>& streams) {
    d_input = &streams;
    const auto is_silent = [&](std::int64_t end) {
        return std::all_of(streams.begin(), streams.end(), [&](const sample_buffer& stream) {
            return is_zero(stream.at(d_next), static_cast<int>(end - d_next));
        });
    };
    while (d_next < d_until) {
        if (d_next >= d_piece.end) {
            // Silence needs no paths. It is passed in steps that the scheduler has no say in.
            const piece next = piece_at(d_network.waveform, d_next);
            if (const std::int64_t end = std::min(d_next + d_size, next.end); is_silent(end)) {
                d_next = end;
                continue;
            }
            d_piece = next;
            enter_piece();
        }
        if (d_next >= d_span_end)
            enter_span(d_next);
        const int count = even_part(d_span_end - d_next, d_longest_block);
        if (!d_clusters.empty() && !is_silent(d_next + count))
            plan_block(count);
        d_next += count;
    }
}

void multipath_filter::enter_piece() {
    const double rate_hz = d_network.waveform.sample_rate_hz, length = d_piece.length();
    d_echoes.clear();
    d_span_end = d_piece.begin;
    double fastest_rad = 0;
    for (const path_gain& gain : d_paths.enter(d_piece)) {
        if (gain.amplitude() == 0)
            continue;
        const auto excess_at = [&](double k) {
            const double time_s = gain.arrival_at_begin_s() + k / rate_hz;
            return gain.path().delay_s(time_s) - d_paths.reference().delay_s(time_s);
        };
        const quadratic excess_s = quadratic::through(excess_at, length);
        const double vertex = excess_s.curvature ? -excess_s.slope / excess_s.curvature / 2 : 0;
        const auto [least_s, most_s] = std::minmax(
            {excess_s.value, excess_s.at(std::clamp(vertex, 0.0, length)), excess_s.at(length)});
        if (!((most_s - least_s) * rate_hz < most_lags_in_a_piece))
            throw std::runtime_error("a path's length changes faster than any vehicle could make "
                                     "it; mend the path's times or lengths");
        const double branch_s = std::abs(gain.path().branch_delays_s().front());
        const auto lag = [&](double delay_s) { return int(std::floor(delay_s * rate_hz)); };
        d_echoes.push_back({&gain, excess_s, lag(least_s - branch_s) - d_interpolator.reach(),
                            lag(most_s + branch_s) + d_interpolator.reach() + 1});
        fastest_rad = std::max(fastest_rad, turn_rad_per_sample(d_echoes.back()));
    }
    d_longest_span = static_cast<int>(std::clamp(widest_turn_rad / fastest_rad, 1.0, length));
    gather_clusters();
}

void multipath_filter::gather_clusters() {
    std::stable_sort(d_echoes.begin(), d_echoes.end(),
                     [](const echo& a, const echo& b) { return a.first_lag < b.first_lag; });
    d_clusters.clear();
    d_longest_block = d_size;
    for (int k = 0; k < count_of(d_echoes); ++k) {
        const echo& one = d_echoes[k];
        if (d_clusters.empty() || one.last_lag - d_clusters.back().first_lag >= d_size / 2)
            d_clusters.push_back({{one.first_lag, 0}, k, k});
        cluster& group = d_clusters.back();
        group.end_echo = k + 1;
        group.taps = std::max(group.taps, one.last_lag - group.first_lag + 1);
        d_longest_block = std::min(d_longest_block, d_size - group.taps + 1);
    }
}

// Against the reference path, at the band's upper edge.
double multipath_filter::turn_rad_per_sample(const echo& one) const {
    const waveform& wave = d_network.waveform;
    const double slope_s =
        std::max(std::abs(one.excess_s.slope), std::abs(one.excess_s.slope_at(d_piece.length())));
    return 2 * pi * (wave.carrier_hz + wave.sample_rate_hz / 2) * slope_s;
}

// Through n Chebyshev nodes, a phasor that turns by r is matched to 2 (r / 4)^n / n!.
int multipath_filter::terms_for(int samples) const {
    polynomial error_power{};
    double power = 0;
    for (const echo& one : d_echoes) {
        const double quarter_rad = turn_rad_per_sample(one) * samples / 4;
        double error = 2 * one.gain->amplitude();
        for (int terms = 1; terms < most_terms; ++terms) {
            error *= quarter_rad / terms;
            error_power[terms] += square(error) / 2;
        }
        power += square(one.gain->amplitude());
    }
    int terms = 2; // The gains are lines.
    while (terms < most_terms && error_power[terms] > square(tolerance) * power)
        ++terms;
    return terms;
}

void multipath_filter::add_taps(sample* taps, const cluster& group, int stream, double place) {
    const waveform& wave = d_network.waveform;
    for (int k = group.first_echo; k < group.end_echo; ++k) {
        const echo& one = d_echoes[k];
        const double excess_s = one.excess_s.at(place);
        const complex carrier = turn(-wave.carrier_hz * excess_s) / double(d_size);
        int entry = stream;
        for (const double branch_s : one.gain->path().branch_delays_s()) {
            const double lag = (excess_s + branch_s) * wave.sample_rate_hz, whole = std::floor(lag);
            const int first_lag = static_cast<int>(whole) - d_interpolator.reach() + 1;
            kernels::add_scaled_reals(taps + (first_lag - group.first_lag),
                                      d_interpolator.taps(lag - whole), 2 * d_interpolator.reach(),
                                      carrier * one.gain->at(entry, place / d_piece.length()));
            entry += d_streams;
        }
    }
}

void multipath_filter::enter_span(std::int64_t begin) {
    const int length = even_part(d_piece.end - begin, d_longest_span);
    d_span_end = begin + length;
    d_nodes.resize(terms_for(length));
    for (int node = 0; node < count_of(d_nodes); ++node)
        d_nodes[node] = static_cast<double>(begin - d_piece.begin) +
                        length * (1 + chebyshev_node(node, count_of(d_nodes))) / 2;
    d_taps = std::make_shared<span_taps>(
        span_taps{{d_clusters.begin(), d_clusters.end()}, count_of(d_nodes), {}});
    int count = 0;
    for (const cluster& group : d_clusters)
        count += group.taps * d_streams * d_taps->nodes;
    d_taps->values.resize(count);
    sample* taps = d_taps->values.data();
    for (const cluster& group : d_clusters) {
        for (int stream = 0; stream < d_streams; ++stream) {
            for (const double place : d_nodes) {
                add_taps(taps, group, stream, place);
                taps += group.taps;
            }
        }
    }
}

// Each node's Lagrange polynomial, in powers of a time that runs from -1 to 1 over the block.
void multipath_filter::add_weights(std::vector<float>& weights, int count, int terms) const {
    const int nodes = count_of(d_nodes);
    const std::size_t first = weights.size();
    weights.resize(first + terms * nodes);
    polynomial places{};
    for (int k = 0; k < terms; ++k)
        places[k] = static_cast<double>(d_next - d_piece.begin) +
                    count * (1 + chebyshev_node(k, terms)) / 2;
    for (int node = 0; node < nodes; ++node) {
        polynomial values{};
        for (int k = 0; k < terms; ++k) {
            values[k] = 1;
            for (int other = 0; other < nodes; ++other)
                if (other != node)
                    values[k] *= (places[k] - d_nodes[other]) / (d_nodes[node] - d_nodes[other]);
        }
        const polynomial coefficients = through_nodes(values, terms);
        for (int power = 0; power < terms; ++power)
            weights[first + power * nodes + node] = static_cast<float>(coefficients[power]);
    }
}

void multipath_filter::plan_block(int count) {
    if (d_job_count == 0 || d_jobs[d_job_count - 1].taps != d_taps) {
        d_jobs.resize(std::max(count_of(d_jobs), ++d_job_count));
        span_job& fresh = d_jobs[d_job_count - 1];
        fresh.taps = d_taps;
        fresh.blocks.clear();
        fresh.weights.clear();
    }
    span_job& job = d_jobs[d_job_count - 1];
    job.blocks.push_back({d_next, count, terms_for(count)});
    add_weights(job.weights, count, job.blocks.back().terms);
    for (const cluster& group : d_clusters)
        d_sound_end = std::max(d_sound_end, group.end_of(d_next + count));
}

std::int64_t multipath_filter::held_samples() const {
    std::int64_t count = 0;
    for (int job = 0; job < d_job_count; ++job)
        count +=
            d_jobs[job].blocks.size() * (d_streams + d_jobs[job].taps->clusters.size()) * d_size;
    return count;
}

int multipath_filter::start_jobs() {
    for (int job = 0; job < d_job_count; ++job)
        d_jobs[job].claim_output(d_output);
    return d_job_count;
}

void multipath_filter::run(int job, int worker) { d_workers[worker].run(d_jobs[job], *d_input); }

void multipath_filter::collect() {
    for (int job = 0; job < d_job_count; ++job)
        d_jobs[job].out.add_the_rest();
    d_output.extend_with_zeros(std::max<std::int64_t>(d_output_end - d_output.end(), 0));
    forget_jobs();
}

} // namespace gr::ntnpos
