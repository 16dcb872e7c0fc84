#include "sync/frame_tracker.h"

#include "dsp/kernels.h"

#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::ntnpos {
namespace {

// Frames too weak for the gate are still found: at the start, after a loss, and this often.
constexpr int searches_per_ungated_search = 256;
constexpr std::int64_t longest_search_samples = 1 << 23; // 64 MiB of the stream.

// Shares of the usual match: what is still the same frame, and what has lost none of its symbols.
constexpr double same_frame_match = 0.6, intact_match = 0.93;
constexpr double usual_match_decay = 0.95; // For each frame, so that it follows a fading link.
constexpr double widest_drift = 1e-4;      // Of the clock over a period, beyond what was measured.
constexpr double dc_share = 0.03;          // Of the power. The signal's own mean stays below it.
constexpr double frequency_reach_subcarriers = 0.6; // Trials lie half a subcarrier apart.
constexpr double highest_sidelobe_match = 0.5;
constexpr double early_periods = 0.9; // Lost samples may bring a frame forward by this much.

// Zeros stand for a gap, and stay.
void remove_dc(sample* values, int count, sample dc) {
    if (dc != sample{})
        std::transform(values, values + count, values,
                       [&](sample x) { return x == sample{} ? x : x - dc; });
}

} // namespace

frame_tracker::frame_tracker(const link_network& net, double start_time_s, double max_offset_hz,
                             bool use_gate, std::shared_ptr<const sample_file> file)
    : d_wave(net.waveform), d_layout(net),
      d_parts((d_wave.frame_period_samples - 1) / longest_search_samples + 1),
      d_part_samples((d_wave.frame_period_samples - 1) / d_parts + 1),
      d_start_time_samples(start_time_s * d_wave.sample_rate_hz), d_probe(net),
      d_trials_hz(trial_frequencies_hz(d_wave, max_offset_hz)), d_file(std::move(file)),
      d_scratch(d_wave.fft_size) {
    if (d_probe.pilots_of(0).all_alike)
        throw std::invalid_argument("a stream of pilots that are all alike cannot be synchronized; "
                                    "set waveform.pilots to \"gold\"");
    d_lead = window_lead(d_wave);
    d_length = frame_length(d_wave);
    if (use_gate)
        d_gate.emplace(d_wave);
    for (int link = 0; link < d_probe.links(); ++link)
        d_searches.push_back(
            std::make_unique<pilot_search>(d_wave, d_probe.pilots_of(link), max_offset_hz));
    d_search_from = d_lead - d_wave.symbol_starts.front() - 1;
    d_stream.restart_at(needed_begin());
    d_stream.extend_with_zeros(-d_stream.end());
    if (d_file)
        d_stream_end = d_file->size();
}

double frame_tracker::period_samples() const {
    return static_cast<double>(d_wave.frame_period_samples) *
           (1 - d_last->probe.frequency_hz / d_wave.carrier_hz);
}

std::int64_t frame_tracker::expected_start() const {
    return d_last->start + std::llround(d_last->probe.delay_samples + period_samples());
}

std::int64_t frame_tracker::leeway() const {
    return 2 + d_lead / 2 + std::llround(widest_drift * period_samples());
}

std::int64_t frame_tracker::needed_begin() const {
    return d_search_from - d_wave.fft_size - d_layout.margin();
}

std::int64_t frame_tracker::needed_end() const {
    const std::int64_t latest_start =
        d_locked ? expected_start() : d_search_from + d_part_samples + d_wave.fft_size;
    return latest_start + d_length + d_wave.fft_size + d_layout.margin();
}

std::int64_t frame_tracker::stretch_begin(std::int64_t start) const {
    return start + d_wave.symbol_starts.front() - d_lead - d_layout.margin();
}

bool frame_tracker::is_whole(std::int64_t start) const {
    return start + d_wave.symbol_starts.front() - d_lead >= 0 &&
           (!d_stream_end || start + d_length - d_lead <= *d_stream_end);
}

void frame_tracker::feed(const sample* input, std::int64_t count) {
    if (count == 0)
        return;
    d_lent_end = d_stream.end() + count;
    d_lent = input;
    if (!d_locked || d_lent_end < needed_end())
        keep_lent();
}

void frame_tracker::keep_lent() {
    if (const sample* lent = std::exchange(d_lent, nullptr)) {
        const std::int64_t first = d_stream.end();
        d_stream.discard_before(std::min(needed_begin(), d_lent_end));
        const std::int64_t skipped = d_stream.end() - first, count = d_lent_end - d_stream.end();
        copy_finite(d_stream.extend(count), lent + skipped, count);
    }
}

void frame_tracker::insert_gap(std::int64_t count) {
    keep_lent();
    // Zeros enough to flush every frame before the gap; further whole periods are only counted.
    const std::int64_t period = d_wave.frame_period_samples;
    d_gap_periods_pending = std::max<std::int64_t>(0, (count - 2 * d_layout.margin()) / period - 4);
    d_gap_left = count - d_gap_periods_pending * period;
    fill_with_zeros();
}

void frame_tracker::finish() {
    d_stream_end = d_stream.end();
    fill_with_zeros();
}

bool frame_tracker::finished() const {
    return d_stream_end && !d_locked && d_search_from + d_length - d_lead > *d_stream_end;
}

void frame_tracker::append_zeros(std::int64_t count) {
    const std::int64_t end = d_stream.end() + count;
    if (count > 0 && d_stream.end() < needed_begin())
        d_stream.restart_at(std::min(end, needed_begin()));
    if (d_locked && !d_owes_zeros) {
        const std::int64_t first_read =
            expected_start() - leeway() - d_wave.fft_size - d_layout.margin();
        if (const std::int64_t resume = std::min(end, first_read); resume > d_stream.end()) {
            std::swap(d_stream, d_before_gap);
            d_stream.restart_at(resume);
            d_owes_zeros = true;
        }
    }
    d_stream.extend_with_zeros(end - d_stream.end());
}

void frame_tracker::restore_zeros() {
    const std::int64_t count = d_stream.end() - d_stream.begin();
    d_before_gap.extend_with_zeros(d_stream.begin() - d_before_gap.end());
    std::copy_n(d_stream.at(d_stream.begin()), count, d_before_gap.extend(count));
    std::swap(d_stream, d_before_gap);
}

void frame_tracker::fill_with_zeros() {
    const std::int64_t count = d_stream_end ? wanted() : std::min(wanted(), d_gap_left);
    append_zeros(count);
    d_gap_left -= std::min(count, d_gap_left);
    if (d_gap_left == 0) {
        d_gap_periods += d_gap_periods_pending;
        d_counted_frame += d_gap_periods_pending;
        d_last_frame += std::exchange(d_gap_periods_pending, 0);
    }
}

void frame_tracker::read(sample* out, std::int64_t first, int count) const {
    const auto held = std::clamp<std::int64_t>(d_stream.end() - first, 0, count);
    if (held > 0)
        std::copy_n(d_stream.at(first), held, out);
    if (held < count && d_file)
        d_file->read(out + held, first + held, count - held);
    else if (held < count)
        copy_finite(out + held, d_lent + (first + held - d_stream.end()), count - held);
    remove_dc(out, count, d_dc);
}

stretch_reader frame_tracker::stored_frame() const {
    return [file = d_file, begin = stretch_begin(d_last->start), dc = d_dc](sample* out, int first,
                                                                            int count) {
        file->read(out, begin + first, count);
        remove_dc(out, count, dc);
    };
}

// The first frame gets the number that makes the clock offset smallest. Later ones are counted on,
// rounding up, because lost samples only ever make a frame early.
std::int64_t frame_tracker::number_of(std::int64_t start) const {
    if (!d_last)
        return d_gap_periods + std::llround((static_cast<double>(start) + d_start_time_samples) /
                                            static_cast<double>(d_wave.frame_period_samples));
    const double periods = static_cast<double>(start - d_counted_start) / period_samples();
    return d_counted_frame + std::max(1LL, std::llround(periods + early_periods - 0.5));
}

frame_tracker::lock frame_tracker::probe(std::optional<int> link, std::int64_t start,
                                         double frequency_hz, frame_probe::effort amount) {
    const auto windows = [&](int m) {
        read(d_scratch.data(), start + d_wave.symbol_starts[m] - d_lead, d_wave.fft_size);
        return d_scratch.data();
    };
    probe_result result =
        link ? d_probe.measure(*link, windows, number_of(start), frequency_hz, amount)
             : d_probe.measure_any(windows, number_of(start), frequency_hz, amount);
    const std::int64_t late = result.detected ? std::llround(result.delay_samples) : 0;
    result.delay_samples -= static_cast<double>(late);
    return {start + late, result};
}

std::optional<frame_tracker::lock> frame_tracker::follow() {
    // After a jump or a poor match, only a search can tell where the frame has gone.
    const std::int64_t expected = expected_start();
    for (const auto amount : {frame_probe::effort::few_symbols, frame_probe::effort::all_symbols}) {
        const lock found = probe(d_last->probe.link, expected, d_last->probe.frequency_hz, amount);
        if (found.probe.detected && found.probe.match > same_frame_match * d_usual_match &&
            std::abs(found.start - expected) <= leeway() && is_whole(found.start))
            return found;
    }
    d_locked = false;
    if (d_owes_zeros)
        restore_zeros();
    return {};
}

std::optional<frame_tracker::lock> frame_tracker::best_candidate(std::int64_t starts) {
    const sample* stream = d_stream.at(d_search_from);
    const auto add = [](complex sum, sample value) { return sum + complex(value); };
    const complex mean = std::accumulate(stream, stream + starts, complex{}, add) / double(starts);
    const double power = kernels::energy(stream, static_cast<int>(starts)) / double(starts);
    // Only a spike that the signal's own mean cannot explain; the estimators trim the rest.
    d_dc = std::norm(mean) > dc_share * power ? sample(mean) : sample{};

    // A muted link is searched for too, since the frame's number is not known yet.
    std::optional<lock> best;
    for (int link = 0; !best && link < d_probe.links(); ++link)
        best = within_the_part(best_of_link(link, starts));
    return best;
}

std::optional<frame_tracker::lock> frame_tracker::best_of_link(int link, std::int64_t starts) {
    const auto all = frame_probe::effort::all_symbols;
    std::optional<lock> best;
    for (const auto& candidate : d_searches[link]->find(d_stream.at(d_search_from), starts, d_dc)) {
        // Another link's leakage can pass for this one, so the clearest link there takes the lock.
        lock found = probe(link, d_search_from + candidate.start, candidate.frequency_hz, all);
        if (!found.probe.detected)
            continue;
        const lock clearest = probe({}, found.start, found.probe.frequency_hz, all);
        found = clearest.probe.match > 2 * found.probe.match ? clearest : found;
        found = probe(found.probe.link, found.start, found.probe.frequency_hz, all);
        // Beyond the frequencies searched, a match is a leak from the true one, and misleads.
        const bool in_reach = std::abs(found.probe.frequency_hz - candidate.frequency_hz) <
                              frequency_reach_subcarriers * d_wave.sample_rate_hz / d_wave.fft_size;
        if (found.probe.detected && in_reach && (!best || found.probe.match > best->probe.match))
            best = found;
    }
    return best ? off_a_sidelobe(*best) : best;
}

// The one symbol that was searched for may lie in its beam's null. A candidate is then found by
// chance, and the other symbols can confirm it at a sidelobe of the true frequency.
frame_tracker::lock frame_tracker::off_a_sidelobe(const lock& found) {
    lock best = found;
    for (const double trial_hz : d_trials_hz) {
        if (best.probe.match > highest_sidelobe_match)
            break;
        lock other =
            probe(found.probe.link, found.start, trial_hz, frame_probe::effort::few_symbols);
        if (!other.probe.detected || other.probe.match < 2 * best.probe.match)
            continue;
        for (int round = 0; round < 2; ++round)
            other = probe(found.probe.link, other.start, other.probe.frequency_hz,
                          frame_probe::effort::all_symbols);
        best = other.probe.detected && other.probe.match > 2 * best.probe.match ? other : best;
    }
    return best;
}

// A frame just past the part stands for the one a period before it, if that was sent too.
std::optional<frame_tracker::lock> frame_tracker::within_the_part(std::optional<lock> found) {
    if (!found || found->start < d_search_from + d_part_samples)
        return found;
    if (d_parts > 1)
        return {}; // The next part has it, with its ghosts.
    const lock earlier = probe(found->probe.link, found->start - d_wave.frame_period_samples,
                               found->probe.frequency_hz, frame_probe::effort::all_symbols);
    const bool is_there = earlier.probe.detected && earlier.probe.match > found->probe.match / 2;
    return is_there ? std::optional(earlier) : std::nullopt;
}

std::optional<frame_tracker::lock> frame_tracker::search() {
    if (d_file) {
        d_stream.discard_before(needed_begin());
        const std::int64_t first = d_stream.end();
        const std::int64_t count = std::max<std::int64_t>(needed_end() - first, 0);
        d_file->read(d_stream.extend(count), first, count);
    }
    // A symbol more than the part, so that a frame is in view wherever its ghost is.
    const std::int64_t starts = d_part_samples + d_wave.fft_size;
    std::optional<lock> best;
    if (!d_gate || d_fruitless / d_parts % searches_per_ungated_search == 0 ||
        d_gate->opens(d_stream.at(d_search_from), starts))
        best = best_candidate(starts);
    // What is left of a frame that was cut may be found again, and is not put out twice.
    if (best && is_whole(best->start) && (!d_last || number_of(best->start) > d_last_frame))
        return best;
    d_search_from =
        best ? std::max(best->start, d_search_from) + d_length : d_search_from + d_part_samples;
    d_fruitless += best ? 0 : 1;
    return {};
}

frame_header frame_tracker::accept(const lock& found, sample* windows, sample* surround) {
    if (windows) {
        const std::int64_t begin = stretch_begin(found.start);
        d_layout.split(windows, surround,
                       [&](sample* out, int first, int count) { read(out, begin + first, count); });
    }
    const bool is_same_link = d_last && d_last->probe.link == found.probe.link;
    d_usual_match =
        std::max(found.probe.match, is_same_link ? usual_match_decay * d_usual_match : 0);
    const bool is_intact = found.probe.match > intact_match * d_usual_match;
    d_last_frame = number_of(found.start);
    // Only a link that was heard before can tell a whole frame from what is left of a cut one.
    if (!d_last || d_locked || (is_intact && is_same_link))
        std::tie(d_counted_start, d_counted_frame) = std::pair(found.start, d_last_frame);
    d_last = found;
    d_locked = true;
    d_fruitless = 0;
    // Should the next frame be missed: samples lost within this one may have brought it forward.
    d_search_from =
        found.start + std::max(d_wave.fft_size, is_intact ? d_length - d_wave.fft_size : 0);
    if (d_parts > 1) // A long period is not kept whole, so it cannot be searched whole.
        d_search_from = std::max(d_search_from, expected_start() - d_part_samples);
    const std::int64_t offset =
        found.start + (d_gap_periods - d_last_frame) * d_wave.frame_period_samples;
    return {d_last_frame, static_cast<double>(offset) + d_start_time_samples,
            found.probe.frequency_hz, found.probe.frequency_sigma_hz};
}

std::optional<frame_header> frame_tracker::step(sample* windows, sample* surround) {
    std::optional<frame_header> header;
    if (const auto found = d_locked ? follow() : search())
        header = accept(*found, windows, surround);
    d_owes_zeros = false;
    keep_lent();
    d_stream.discard_before(std::min(needed_begin(), d_stream.end()));
    fill_with_zeros();
    return header;
}

} // namespace gr::ntnpos
