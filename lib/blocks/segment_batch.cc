#include "blocks/segment_batch.h"

namespace gr::ntnpos {
namespace {

// Shorter batches spend their time on waking the helpers, and longer ones leave the cache.
constexpr int most_segments = 64;
constexpr std::int64_t most_held_samples = 1 << 19;
constexpr int segments_per_job = 2;

} // namespace

segment_batch::segment_batch(const white_noise& noise, double noise_rms, double band)
    : d_noise(noise), d_noise_rms(noise_rms),
      d_filters(helper_threads::workers(), delay_filter(band)) {}

bool segment_batch::is_full() const {
    std::int64_t held = d_lines.empty() ? 0 : count_of(d_lines) * d_lines.front().part.count;
    for (const multipath_filter* filter : d_multipath)
        held += filter->held_samples();
    return count_of(d_segments) >= most_segments || held >= most_held_samples;
}

void segment_batch::add_segment(sample* out, std::int64_t first, int count) {
    d_segments.push_back({out, first, count, count_of(d_lines), count_of(d_lines)});
}

void segment_batch::add_line(const sample_buffer& line, const segment& part, double gain) {
    d_lines.push_back({&line, part, gain});
    ++d_segments.back().end_line;
}

void segment_batch::add_jobs_of(multipath_filter& filter) {
    if (!std::count(d_multipath.begin(), d_multipath.end(), &filter))
        d_multipath.push_back(&filter);
}

void segment_batch::run_multipath_jobs(helper_threads& helpers) {
    std::vector<std::pair<multipath_filter*, int>> jobs;
    for (multipath_filter* filter : d_multipath)
        for (int job = 0, count = filter->start_jobs(); job < count; ++job)
            jobs.emplace_back(filter, job);
    helpers.run(count_of(jobs),
                [&](int k, int worker) { jobs[k].first->run(jobs[k].second, worker); });
    for (multipath_filter* filter : d_multipath)
        filter->collect();
}

void segment_batch::write(helper_threads& helpers, phase_noise& oscillator) {
    run_multipath_jobs(helpers);
    const int count = count_of(d_segments);
    helpers.run((count + segments_per_job - 1) / segments_per_job, [&](int job, int worker) {
        const int first = job * segments_per_job;
        for (int index = first; index < std::min(first + segments_per_job, count); ++index) {
            const planned& one = d_segments[index];
            d_noise.write(one.out, one.first, one.count, d_noise_rms);
            for (int k = one.first_line; k < one.end_line; ++k)
                d_filters[worker].add(one.out, *d_lines[k].samples, d_lines[k].part,
                                      d_lines[k].gain);
        }
    });
    for (const planned& one : d_segments)
        oscillator.apply(one.out, one.first, one.count);
    clear();
}

void segment_batch::clear() {
    d_segments.clear();
    d_lines.clear();
    for (multipath_filter* filter : d_multipath)
        filter->forget_jobs();
    d_multipath.clear();
}

} // namespace gr::ntnpos
