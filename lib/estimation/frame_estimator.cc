#include "estimation/frame_estimator.h"

#include "estimation/link_report.h"
#include "estimation/misspecified_bound.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr double fastest_receiver_mps = 300;
constexpr double doppler_span_sigmas = 6;
constexpr double doppler_span_subcarriers = 0.02; // What the synchronizer's estimate is biased by.
constexpr int longest_carry_frames = 16;
constexpr double least_still_explained = 0.7; // Of the last frame's share; less is another signal.
constexpr double hopeless_misfit = 0.5;       // The beams point elsewhere, as after a cut frame.
constexpr int most_searches = 4; // In a frame; each sees what the last one's links hid.

// A few symbols of each frame are watched for a missing link. The search also finds one that is too
// weak or too far for that. After a few misses its waits grow, and every other search looks far.
constexpr int eager_misses = 3, wait_growth = 4, misses_per_far_search = 2;
constexpr double longest_wait_s = 0.16;
constexpr double fewest_waited_frames = 4, most_waited_frames = 64; // Bounds on that wait.
constexpr double clearly_higher = 2; // Than the peak with which the last search failed.

// Frames in between get a glance, where a new echo or fault needs four times the power to show.
constexpr double watch_period_s = 0.04;

// Clipping shows as noise: a weak link vanishes, and a strong one rises no more than this above it.
constexpr double clipped_snr_per_sample = 1e3;

} // namespace

frame_estimator::frame_estimator(std::shared_ptr<const link_network> net, signal_model model,
                                 bool correct_cfo)
    : d_shared_network(std::move(net)), d_network(*d_shared_network), d_layout(d_network),
      d_model(model), d_effects(effects_of(model)), d_correct_cfo(correct_cfo),
      d_back_offs(d_network.links.size()), d_passes(d_layout), d_search(d_layout),
      d_echoes(d_network) {
    for (int index = 0; index < count_of(d_network.links); ++index)
        d_links.push_back(std::make_unique<link_state>(d_network, index, model));
}

void frame_estimator::reset() {
    for (const auto& link : d_links)
        link->forget();
    d_back_offs.assign(d_links.size(), {});
    d_watched_frame.reset();
    d_passes.forget_front_end();
    d_echoes.reset();
}

// How far a link's Doppler may lie from the one that the synchronizer measured.
double frame_estimator::doppler_span_hz(const frame_header& header) const {
    const waveform& wave = d_network.waveform;
    const double motion_hz = 2 * fastest_receiver_mps / speed_of_light_mps * wave.carrier_hz;
    return doppler_span_sigmas * header.frequency_sigma_hz +
           doppler_span_subcarriers * wave.sample_rate_hz / wave.fft_size +
           (d_network.links.front().kind == link_kind::foreign ? 0 : motion_hz);
}

void frame_estimator::start_frame(const frame_samples& frame, const frame_header& header) {
    d_passes.start_frame(frame);
    const waveform& wave = d_network.waveform;
    const double middle_hz =
        (wave.first_subcarrier + wave.subcarriers / 2.0) * wave.sample_rate_hz / wave.fft_size;
    const double rate = -header.frequency_hz / (wave.carrier_hz + middle_hz);
    for (const auto& link : d_links) {
        link->model.start_frame(precompensation(d_network, link->model.link(), header.frame),
                                d_correct_cfo && !d_effects.ici ? rate : 0);
        link->guess = {};
        link->guess[unknown::rate] = rate;
        // The synchronizer's start is that of the frame; a path's delay is that of its middle.
        link->guess[unknown::delay] =
            link->model.drift(link->guess) * link->model.middle_s() * wave.sample_rate_hz;
    }
}

bool frame_estimator::can_follow(const link_state& link, const frame_header& header) const {
    const std::int64_t frames = header.frame - link.last_header.frame;
    if (!link.detected() || link.at(link.first()).ambiguous || link.ambiguous_range || frames < 1 ||
        frames > longest_carry_frames)
        return false;
    if (d_effects.imperfections && link.model.array().has_beams() &&
        link.groups[link.strongest().group].quality.misfit > hopeless_misfit)
        return false;
    const double rate = link.guess[unknown::rate];
    const double apart_hz = (link.main()[unknown::rate] - rate) * link.model.rate_to_hz();
    // After lost samples, the old delay could be a repeat of the new one, and fit as well.
    const double jump =
        header.offset_samples - link.last_header.offset_samples -
        rate * static_cast<double>(frames * d_network.waveform.frame_period_samples);
    return std::abs(jump) < link.model.sent().alias_samples / 2 &&
           (!d_effects.slow_doppler || std::abs(apart_hz) < doppler_span_hz(header));
}

// Drops the links that are no longer there, and fits the others without them.
void frame_estimator::settle_heard(double tolerance_radians, int most_passes, profiling wanted) {
    const auto is_lost = [](link_state* link) {
        const bool is_there =
            link->detected() && link->explained() >= least_still_explained * link->last_explained &&
            (link->is_settled || link->last_explained == 0 || link->places().size() > 1);
        if (!is_there)
            link->forget();
        return !is_there;
    };
    for (std::size_t before = 0; before != d_heard.size();) {
        before = d_heard.size();
        std::stable_sort(d_heard.begin(), d_heard.end(),
                         [](const auto* a, const auto* b) { return a->power() > b->power(); });
        d_passes.settle(d_heard, tolerance_radians, most_passes,
                        d_effects.imperfections ? wanted : profiling::none);
        d_heard.erase(std::remove_if(d_heard.begin(), d_heard.end(), is_lost), d_heard.end());
    }
}

void frame_estimator::follow(const frame_header& header) {
    d_heard.clear();
    link_list missing;
    for (const auto& link : d_links) {
        if (!may_be_heard(d_network, link->model.link(), header.frame))
            continue;
        if (!can_follow(*link, header)) {
            link->forget();
            missing.push_back(link.get());
            continue;
        }
        link->carry_over(header);
        d_heard.push_back(link.get());
    }
    const std::size_t followed = d_heard.size();
    if (followed > 0)
        d_passes.watch(missing);
    const bool glances =
        d_watched_frame && frame_time_s(d_network.waveform,
                                        std::abs(header.frame - *d_watched_frame)) < watch_period_s;
    if (!glances)
        d_watched_frame = header.frame;
    settle_heard(following_tolerance_radians, most_following_passes,
                 glances ? profiling::at_a_glance : profiling::to_watch_for_echoes);
    if (d_heard.size() < followed) // Perhaps a link is back, and drowns them.
        end_waits();
    for (const link_state* link : missing) {
        back_off& wait = d_back_offs[link->index];
        const double height = followed > 0 ? peak_height(*link) : 0;
        wait.may_be_back =
            followed == 0 || height > std::max(1.0, clearly_higher * wait.failed_height);
        if (wait.may_be_back || wait.frames_left == 0)
            wait.failed_height = height;
    }
}

void frame_estimator::end_waits() {
    for (back_off& wait : d_back_offs)
        wait.frames_left = 0;
}

void frame_estimator::search(const frame_header& header) {
    link_list missing, due, far;
    for (const auto& link : d_links) {
        const back_off& wait = d_back_offs[link->index];
        if (!link->groups.empty() || !may_be_heard(d_network, link->model.link(), header.frame))
            continue;
        missing.push_back(link.get());
        if (wait.frames_left == 0 || wait.may_be_back)
            due.push_back(link.get());
        if (wait.frames_left == 0 &&
            (wait.misses < eager_misses || wait.misses % misses_per_far_search == 0))
            far.push_back(link.get());
    }
    find(due, far, header);

    const double longest_wait = std::clamp(longest_wait_s / frame_time_s(d_network.waveform, 1),
                                           fewest_waited_frames, most_waited_frames);
    for (const link_state* link : missing) {
        back_off& wait = d_back_offs[link->index];
        if (!link->groups.empty())
            wait = {};
        else if (wait.frames_left > 0)
            --wait.frames_left;
        else
            wait.frames_left = static_cast<int>(
                std::min(std::pow(wait_growth, ++wait.misses - eager_misses), longest_wait));
    }
    if (d_heard.empty())
        end_waits();
}

// Looks for the links that are due, some of them far and wide, and for the echoes of all.
void frame_estimator::find(const link_list& due, const link_list& far, const frame_header& header) {
    const double span_hz = doppler_span_hz(header);
    const auto is_missing = [](const link_state* link) { return link->groups.empty(); };
    for (int round = 0; round < most_searches; ++round) {
        link_list missing, found;
        std::copy_if(due.begin(), due.end(), std::back_inserter(missing), is_missing);
        if (!missing.empty()) {
            found = d_search.run(d_passes.without(d_heard), missing, span_hz, far);
            d_heard.insert(d_heard.end(), found.begin(), found.end());
            for (link_state* link : d_heard)
                link->last_explained = 0;
            settle_heard(first_frame_tolerance_radians, most_first_passes, profiling::every_symbol);
        }
        const bool added_echo = d_effects.imperfections && !d_heard.empty() &&
                                d_echoes.run(d_passes, d_heard, header, span_hz);
        // An echo that is now taken out may have hidden where a weaker link's symbols begin.
        if (added_echo && round == 0) {
            for (link_state* link : found)
                if (!link->is_sure_of_repeat && link != d_heard.front())
                    link->forget();
            d_heard.erase(std::remove_if(d_heard.begin(), d_heard.end(), is_missing),
                          d_heard.end());
        }
        // A lone link is fitted no better with the others, so one that was missed behind it stays
        // so.
        const bool shows_more =
            added_echo || (!found.empty() && (d_heard.size() > 1 || d_search.missed_too_early()));
        if (!shows_more || std::none_of(due.begin(), due.end(), is_missing))
            break;
    }
}

frame_estimate frame_estimator::report(const frame_samples& frame,
                                       const frame_header& header) const {
    frame_estimate out{header.frame, d_model, 0, {}};
    double highest_snr_db = 0;
    int expected = 0;
    for (const auto& link : d_links) {
        expected += may_be_heard(d_network, link->model.link(), header.frame);
        if (std::count(d_heard.begin(), d_heard.end(), link.get()) && link->detected()) {
            out.links.push_back(
                report_link(d_network, *link, header, frame_passes::noise_power(d_heard)));
            highest_snr_db = std::max(highest_snr_db, out.links.back().summary.snr_db);
        }
    }
    if (count_of(out.links) < expected ||
        highest_snr_db < 10 * std::log10(clipped_snr_per_sample * d_layout.window_samples()))
        out.clipped_share = clipped_share(d_layout, frame);
    return out;
}

frame_estimate frame_estimator::estimate(const frame_samples& frame, const frame_header& header) {
    start_frame(frame, header);
    follow(header);
    search(header);
    for (link_state* link : d_heard) {
        link->last_explained = link->explained();
        link->last_header = header;
    }
    return report(frame, header);
}

frame_estimate frame_estimator::misspecified_bound(const frame_samples& frame,
                                                   const frame_header& header, double noise_power,
                                                   bool guided) {
    reset();
    estimate(frame, header);
    if (guided) {
        frame_estimator better(d_shared_network, signal_model::ccfod, false);
        better.estimate(frame, header);
        d_heard.clear();
        for (const link_state* found : better.d_heard) {
            link_state& own = *d_heard.emplace_back(d_links[found->index].get());
            own.forget();
            own.groups = found->groups;
            own.window_shift = found->window_shift;
        }
        constexpr int most_guided_passes = 40;
        d_passes.settle(d_heard, first_frame_tolerance_radians, most_guided_passes);
        for (link_state* link : d_heard)
            link->groups[0].quality.detection = HUGE_VAL;
    }
    for (link_state* link : d_heard)
        set_misspecified_covariance(d_passes, d_heard, *link, noise_power / d_layout.fft_size());
    return report(frame, header);
}

std::vector<std::array<double, 2>> frame_estimator::profile(const frame_samples& frame,
                                                            const frame_header& header) {
    reset();
    start_frame(frame, header);
    link_state& link = *d_links.front();
    d_passes.reduce({&link});
    const delay_profile& seen = link.reducer.profile();
    std::vector<std::array<double, 2>> points;
    for (int step = 0; step < seen.size(); ++step)
        points.push_back({seen.delay_samples(step), seen.power(step)});
    return points;
}

} // namespace gr::ntnpos
