// The synchronizer: searches a period at a time, or a long one in parts, then follows frame by
// frame.
#pragma once

#include "dsp/sample_buffer.h"
#include "sync/frame_probe.h"
#include "sync/frame_samples.h"
#include "sync/pilot_search.h"
#include "sync/prefix_gate.h"
#include "sync/sample_file.h"

#include <optional>

namespace gr::ntnpos {

/// Each step takes a stretch of the stream that depends only on the samples before it, so the
/// result is the same however the stream is cut.
class frame_tracker {
public:
    /// With a `file`, that is the whole stream, and nothing is fed.
    frame_tracker(const link_network& net, double start_time_s, double max_offset_hz, bool use_gate,
                  std::shared_ptr<const sample_file> file);

    /// Samples still needed for the next step.
    std::int64_t wanted() const {
        return d_lent || d_file ? 0 : std::max<std::int64_t>(0, needed_end() - d_stream.end());
    }

    /// Takes at most `wanted()` samples. Those that are not finite count as zeros. If no more are
    /// then wanted, they must stay where they are until the end of the next `step`.
    void feed(const sample* input, std::int64_t count);

    /// The radio lost this many samples here.
    void insert_gap(std::int64_t count);

    /// The stream has ended; the remaining steps need no more samples.
    void finish();
    bool finished() const;

    /// Call when `wanted()` is 0. If it finds a frame, it writes that frame's windows and their
    /// surround, unless `windows` is null.
    std::optional<frame_header> step(sample* windows, sample* surround);

    /// Reads the last frame from the file, at any later time and on any thread.
    stretch_reader stored_frame() const;

    const frame_layout& layout() const { return d_layout; }

    /// Frame periods searched since the last frame, if the last step completed one; otherwise 0.
    std::int64_t fruitless_searches() const {
        return d_fruitless % d_parts ? 0 : d_fruitless / d_parts;
    }

private:
    struct lock {
        std::int64_t start;
        probe_result probe;
    };

    std::int64_t needed_end() const;
    std::int64_t expected_start() const;
    std::int64_t number_of(std::int64_t start) const;
    double period_samples() const;
    std::int64_t stretch_begin(std::int64_t start) const;
    bool is_whole(std::int64_t start) const;
    void read(sample* out, std::int64_t first, int count) const;
    void keep_lent();
    lock probe(std::optional<int> link, std::int64_t start, double frequency_hz,
               frame_probe::effort amount);
    std::optional<lock> follow();
    std::optional<lock> within_the_part(std::optional<lock> found);
    std::optional<lock> search();
    std::optional<lock> best_candidate(std::int64_t starts);
    std::optional<lock> best_of_link(int link, std::int64_t starts);
    lock off_a_sidelobe(const lock& found);
    frame_header accept(const lock& found, sample* windows, sample* surround);
    void fill_with_zeros();
    void append_zeros(std::int64_t count);
    void restore_zeros();
    std::int64_t needed_begin() const;
    std::int64_t leeway() const;

    waveform d_wave;
    frame_layout d_layout;
    int d_lead, d_length;
    std::int64_t d_parts, d_part_samples; ///< A period is searched in so many parts.
    double d_start_time_samples;
    frame_probe d_probe;
    std::vector<double> d_trials_hz;
    std::optional<prefix_gate> d_gate;
    std::vector<std::unique_ptr<pilot_search>> d_searches;

    std::shared_ptr<const sample_file> d_file;
    sample_buffer d_stream; ///< Of a file, only what a search reads.
    /// What follows the stream, up to `d_lent_end`. Most goes to the windows with no copy between.
    const sample* d_lent = nullptr;
    std::int64_t d_lent_end = 0;
    /// While locked, a gap's zeros are not written. What came before them waits here, for a search.
    sample_buffer d_before_gap;
    bool d_owes_zeros = false;
    samples d_scratch;
    sample d_dc{};
    std::optional<std::int64_t> d_stream_end;
    std::int64_t d_gap_left = 0;
    std::int64_t d_gap_periods_pending = 0, d_gap_periods = 0; ///< Counted, but not filled in.

    bool d_locked = false;
    std::int64_t d_search_from, d_fruitless = 0;
    std::optional<lock> d_last;
    std::int64_t d_last_frame = 0;
    /// Frames are counted from the last one that was whole, whose place is sure.
    std::int64_t d_counted_start = 0, d_counted_frame = 0;
    double d_usual_match = 0;
};

} // namespace gr::ntnpos
