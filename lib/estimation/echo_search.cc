#include "estimation/echo_search.h"

#include <algorithm>
#include <optional>

namespace gr::ntnpos {
namespace {

constexpr int most_paths = 8;
constexpr double false_echo_probability = 1e-4;
constexpr double weakest_echo = 3e-6; // Of the link's power. Below lies the ripple of resamplers.
constexpr double closest_cells = 0.1, trusted_cells = 0.2; // Of one over the bandwidth.
constexpr int frames_between_retries = 64;

struct echo {
    double delay_samples;
    double relative_power;
};

std::optional<echo> strongest_leftover(const link_state& link) {
    const delay_profile& profile = link.reducer.profile();
    if (!link.detected() || profile.symbols() == 0)
        return {};
    const auto top = profile.peaks(1).front();
    const double looks = profile.symbols();
    // Each symbol adds 1 on average; other echoes' sidelobes can only raise that floor.
    const double ceiling = noise_ceiling(profile.symbols(), profile.size(), false_echo_probability);
    if (top.power < ceiling || top.power < ceiling * profile.floor() / looks)
        return {};
    const comb& sent = link.model.sent().symbols.front();
    const double share = top.power / looks / (sent.size() - count_of(sent.holes));
    const double relative_power = share * link.reducer.noise().mean / link.power();
    if (relative_power < weakest_echo)
        return {};
    return echo{link.paths.front().value[unknown::delay] + top.delay_samples, relative_power};
}

// An echo's sidelobe pulls the first path by its slope there. One that hides within the main lobe
// shows only in the second order, so it may be as large as the root of what is seen.
double worst_pull_samples(const link_state& link, const echo& left) {
    const double cell = link.model.sent().resolution_samples;
    const double cells = std::abs(left.delay_samples - link.first().value[unknown::delay]) / cell;
    const double pilots = link.model.symbols() * link.model.sent().symbols.front().energy;
    const double amplitude =
        std::sqrt(left.relative_power * link.power() * pilots / link.first().energy);
    return cell * (cells < 1.5 ? 0.8 * std::sqrt(amplitude) : 0.3 * amplitude / cells);
}

bool paths_have_merged(const link_state& link) {
    for (const path& a : link.paths)
        for (const path& b : link.paths)
            if (&a < &b && std::abs(a.value[unknown::delay] - b.value[unknown::delay]) <
                               closest_cells * link.model.sent().resolution_samples)
                return true;
    return false;
}

// Two signs of an echo within the first path's main lobe, where no profile shows it. One is a
// neighbour too close to be fitted well. The other is a tilt across the band, which comes with a
// pull of about its own size; the radio's filter tilts both links, so only a difference counts.
void allow_for_hidden_echoes(const frame_passes::link_list& links) {
    link_state* most_tilted = nullptr;
    for (link_state* link : links) {
        if (!link->detected())
            return;
        const path& first = link->first();
        const double cell = link->model.sent().resolution_samples;
        for (const path& other : link->paths) {
            const double apart =
                std::abs(other.value[unknown::delay] - first.value[unknown::delay]);
            if (&other != &first && apart < trusted_cells * cell &&
                other.energy > 1e-3 * first.energy)
                link->leftover_samples = std::max(link->leftover_samples, trusted_cells * cell);
        }
        if (!most_tilted ||
            std::abs(first.quality.tilt) > std::abs(most_tilted->first().quality.tilt))
            most_tilted = link;
    }
    const fit_quality &one = links.front()->first().quality, &other = links.back()->first().quality;
    if (const double apart = one.tilt - other.tilt;
        square(apart) > 25 * (one.tilt_variance + other.tilt_variance))
        most_tilted->leftover_samples =
            std::max(most_tilted->leftover_samples, 2 * std::abs(apart));
}

// A reflection leaves the array in a direction of its own; ringing follows a path's every beam.
bool follows_the_beams_of(const path& one, const path& other, double noise_power) {
    complex match;
    double own = 0, others = 1e-300, noise = 0;
    for (std::size_t m = 0; m < one.symbols.size(); ++m) {
        match += std::conj(other.symbols[m].gain) * one.symbols[m].gain;
        own += std::norm(one.symbols[m].gain);
        others += std::norm(other.symbols[m].gain);
        noise += one.symbols[m].gain_variance * noise_power;
    }
    return own > 10 * noise && own - std::norm(match) / others < 2 * noise + 1e-4 * own;
}

} // namespace

echo_search::outcome echo_search::add_path(frame_passes& passes,
                                           const frame_passes::link_list& links, link_state& link,
                                           double delay_samples, double span_hz) {
    const std::vector<path> before = link.paths;
    const double leftover_before = link.reducer.noise().mean;
    path& added = link.paths.emplace_back();
    added.value[unknown::delay] = delay_samples;
    for (const int shared : {unknown::rate, unknown::extra_drift})
        added.value[shared] = before.front().value[shared];
    passes.reduce(links);

    const bool rings = link.model.kind() == link_kind::bs && before.size() == 1 &&
                       follows_the_beams_of(added, link.paths.front(), link.reducer.noise().mean);
    if (!rings) {
        link.search.run(added, link.reducer.noise(), span_hz, link.fit);
        for (int pass = 0; pass < 12 && !paths_have_merged(link); ++pass) {
            if (passes.settle(links, 3e-3, 1, 1))
                break;
            // Until their delays are apart, two close paths' moments hold some of each other.
            for (path& one : link.paths)
                if (one.quality.explained < 0.5)
                    link.search.run(one, link.reducer.noise(), span_hz, link.fit);
        }
        if (!paths_have_merged(link) && link.reducer.noise().mean < leftover_before &&
            added.quality.detection > link_state::detection_threshold)
            return outcome::resolved;
    }
    link.paths = before;
    passes.settle(links, 1e-2, 2, 1);
    return rings ? outcome::filter_ringing : outcome::unresolved;
}

void echo_search::run(frame_passes& passes, const frame_passes::link_list& links, double span_hz) {
    const bool retries = ++d_frames % frames_between_retries == 0;
    d_filter_rings = d_filter_rings && !retries;
    for (link_state* link : links) {
        link->leftover_samples = 0;
        while (!d_filter_rings && !link->model.sent().all_alike) {
            const std::optional<echo> left = strongest_leftover(*link);
            if (!left)
                break;
            const bool worth_trying =
                count_of(link->paths) < most_paths &&
                (retries || left->relative_power > 2 * link->unresolvable_echo);
            const outcome result =
                worth_trying ? add_path(passes, links, *link, left->delay_samples, span_hz)
                             : outcome::unresolved;
            d_filter_rings = result == outcome::filter_ringing;
            if (result == outcome::unresolved && link->detected()) {
                link->unresolvable_echo =
                    worth_trying ? left->relative_power : link->unresolvable_echo;
                link->leftover_samples = worst_pull_samples(*link, *left);
                break;
            }
        }
    }
    allow_for_hidden_echoes(links);
}

} // namespace gr::ntnpos
