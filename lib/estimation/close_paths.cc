#include "estimation/close_paths.h"

#include "link/links.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

namespace u = unknown;

constexpr double false_path_probability = 1e-5; // For each try.
constexpr double scan_step_cells = 0.25;
// Two paths that cancel more than this are no echo, but stand for some slope that the model lacks.
constexpr double most_cancelled = 300, most_cancelled_in_a_crowd = 30;
constexpr int most_scanned_starts = 2;

constexpr double least_telling_misfit = 1e-5; // Less may be mere turning.
constexpr double needless_cost_ratio = 1.05;  // What a path gains by chance, in a crowded group.
constexpr double trusted_in_a_crowd = 100;    // A path's `resolution`, above which it gains more.

// A path's gain is this many variances strong once a linear covariance describes its fit.
constexpr double trusted_resolution = 25;
// With no beams to tell them apart, a close pair may stand for a whole cluster of fading echoes.
constexpr double beamless_close_cells = 0.3, beamless_trusted_resolution = 1e4;
constexpr double pull_over_centroid = 4; // An echo near opposition pulls further than its centroid.

// Two paths' directions are the same within this many sigmas, plus what a model's error leaves.
constexpr double same_direction_sigmas = 4, same_direction_cosine = 1e-4;
constexpr double known_direction_cosine = 3e-3; // With a wider sigma, nothing can be said.

// Starts for a pair that looks like one path: later by so many cells, and lower by this cosine.
// The ground's echo is the likeliest neighbour, and these span it from far to near.
constexpr std::pair<double, double> splits[] = {{0.1, 0.05}, {0.02, 0.02}, {0.35, 0.1}, {0.7, 0.2}};

bool will_be_crowded(const path_group& group) {
    return count_of(group.paths) + 1 >= path_group::crowd;
}

// What noise lowers the deviance by, once it is given one more path's unknowns to fit.
double deviance_by_chance(const link_state& link) {
    const int freedom = count_of(link.model.free_unknowns(true)) + 2;
    return 2 * noise_ceiling(freedom / 2, elements_of(link.model.link()), false_path_probability);
}

// A further path that lowers the cost to this share explains more than the elements' errors. Of
// those it takes up a few dimensions by its unknowns, and some more by its choice of direction.
double telling_cost_ratio(const link_state& link) {
    constexpr double of_unknowns = 3, over_chance = 2.7;
    const int elements = elements_of(link.model.link());
    const int dimensions = std::min(elements, link.model.symbols());
    return 1 - over_chance * (of_unknowns + std::log(elements)) / dimensions;
}

// Where the first fit's residuals point: at the delay that holds most of them, in the directions
// and Dopplers that best match them there.
std::vector<path> starts_from_residuals(link_state& link, const path_group& group, double span_hz) {
    complex_matrix rest = group.response.values;
    path_prediction predicted;
    const auto predict = [&](const unknowns& value) {
        link.model.predict(predicted, value, {}, group.response.reference_samples, group.nodes);
    };
    for (const path& one : group.paths) {
        predict(one.value);
        rest -= one.gain * predicted.response;
    }
    const column_vector weights = group.response.whiteners[0].colwise().squaredNorm();

    const double step = scan_step_cells * link.model.sent().resolution_samples;
    unknowns near{}, best{};
    for (const int shared : {u::rate, u::curvature, u::extra_drift, u::wavefront})
        near[shared] = group.strongest().value[shared];
    Eigen::VectorXcd best_gains = Eigen::VectorXcd::Zero(rest.cols());
    for (double off = -group.reach_samples; off <= group.reach_samples; off += step) {
        near[u::delay] = group.delay_samples + off;
        predict(near);
        const Eigen::VectorXcd gains =
            (weights.asDiagonal() * predicted.beamless.conjugate().cwiseProduct(rest))
                .colwise()
                .sum();
        if (gains.squaredNorm() >= best_gains.squaredNorm())
            std::tie(best, best_gains) = std::pair(near, gains);
    }
    std::vector<path> starts;
    for (const unknowns& value :
         link.search.candidates(best, best_gains, link.reducer.noise(), span_hz))
        if (count_of(starts) < most_scanned_starts)
            starts.emplace_back().value = value;
    return starts;
}

std::vector<std::vector<path>> starts_for(link_state& link, const path_group& group, bool is_hidden,
                                          double span_hz) {
    std::vector<std::vector<path>> starts;
    const auto split = [&](const path& whole, double cells, double cosine) {
        const auto parent = &whole - group.paths.data();
        std::vector<path>& paths = starts.emplace_back(group.paths);
        path child = paths[parent];
        const double later = cells * link.model.sent().resolution_samples;
        const double lower = link.model.link().array.rows > 1 ? cosine : 0;
        child.expected_from_ground.reset();
        child.value[u::delay] += 2 * later / 3;
        child.value[u::row] -= 2 * lower / 3;
        paths[parent].value[u::delay] -= later / 3;
        paths[parent].value[u::row] += lower / 3;
        paths.push_back(child);
    };
    if (is_hidden && will_be_crowded(group)) { // Few starts, and one of them where it matters most.
        const path& earliest = group.paths[std::min(link.first().index, count_of(group.paths) - 1)];
        split(earliest, splits[0].first, splits[0].second);
        if (&earliest != &group.strongest())
            split(group.strongest(), splits[0].first, splits[0].second);
    } else if (is_hidden) {
        for (const auto& [cells, cosine] : splits)
            split(group.strongest(), cells, cosine);
    }
    auto next = starts.begin();
    for (const path& scanned : starts_from_residuals(link, group, span_hz)) {
        next = starts.insert(next, group.paths);
        next++->push_back(scanned);
    }
    return starts;
}

// Phase noise, and a satellite's fading, change a path from symbol to symbol just as a second path
// at its very delay would. Where they are seen, the second must show across the band or the beams.
// The beams show nothing where the paths could fit any errors of so few elements.
bool shows_beyond_fading(link_state& link, path_group fewer, path_group more) {
    model_error loose = fewer.error;
    const bool fades =
        elements_of(link.model.link()) <= 2 * count_of(more.paths) + 1 && loose.beam > 0;
    if (loose.phase == 0 && !fades)
        return true;
    loose = {fades ? 1 : more.error.beam, loose.phase > 0 ? 1.0 : 0, 0, more.error.shape};
    for (path_group* group : {&fewer, &more}) {
        group->error = loose;
        link.fit.rough(*group, link.reducer.noise(), true);
    }
    // Paths in two directions may depart apart, which takes up noise. The deviance allows for that.
    const auto measure =
        fades && link.model.array().has_beams() ? &fit_quality::deviance : &fit_quality::cost;
    return more.quality.*measure < fewer.quality.*measure - deviance_by_chance(link);
}

// A crowd's fit is never complete, so a path must earn its place by a share of what is left.
bool thin_out(link_state& link, path_group& group) {
    const path* weakest = nullptr;
    for (const path& one : group.paths)
        if (!one.expected_from_ground && (!weakest || one.resolution < weakest->resolution))
            weakest = &one;
    const bool cancels_itself =
        group.strongest().energy > most_cancelled_in_a_crowd * group.quality.energy;
    if (weakest->resolution > trusted_in_a_crowd && !cancels_itself)
        return false;
    path_group fewer = group;
    fewer.paths.erase(fewer.paths.begin() +
                      ((cancels_itself ? &group.strongest() : weakest) - group.paths.data()));
    link.fit.rough(fewer, link.reducer.noise());
    if (fewer.quality.cost > needless_cost_ratio * group.quality.cost && !cancels_itself)
        return false;
    link.fit.refine(group = fewer, link.reducer.noise());
    return true;
}

} // namespace

bool add_close_path(link_state& link, path_group& group, bool is_hidden, double span_hz) {
    const link_noise& noise = link.reducer.noise();
    link.fit.refine(group, noise);

    // A fit that lacks a path bends its finer unknowns to make up for it, so the starts have none.
    path_group plain = group;
    plain.error = {};
    for (path& one : plain.paths)
        for (const int k : u::second_order)
            one.value[k] = plain.paths.size() == 1 ? 0 : one.value[k];
    link.fit.rough(plain, noise);
    const auto starts = starts_for(link, plain, is_hidden, span_hz);

    double least_cost = plain.quality.cost;
    const auto best_under = [&](model_error error) {
        error.shape = 0;
        path_group lowest;
        for (const std::vector<path>& paths : starts) {
            path_group trial = group;
            trial.paths = paths;
            trial.error = error;
            link.fit.rough(trial, noise);
            if (error.beam + error.phase == 0)
                least_cost = std::min(least_cost, trial.quality.cost);
            if (!trial.is_crowded())
                link.fit.rough(trial, noise, true);
            if (lowest.paths.empty() || trial.quality.deviance < lowest.quality.deviance)
                lowest = trial;
            if (error.beam + error.phase == 0 && trial.quality.suspect_share == 0 &&
                link.model.array().has_beams())
                break;
        }
        link.fit.refine(lowest, noise);
        return lowest;
    };

    // The missing path may be all of the model's error. If some is left, it was something else.
    path_group best = best_under({});
    // Several missing paths look like an array's errors too, but no path explains much of those.
    const double noise_cost = 2.0 * static_cast<double>(group.response.values.size());
    const bool explains_much = link.model.array().has_beams() && group.paths.size() > 1 &&
                               plain.quality.misfit > least_telling_misfit &&
                               least_cost < telling_cost_ratio(link) * plain.quality.cost &&
                               least_cost < plain.quality.cost - noise_cost;
    if (best.error.beam + best.error.phase > 0 && !explains_much)
        if (path_group other = best_under(group.error);
            other.quality.deviance < best.quality.deviance)
            best = std::move(other);
    // Where there are fewer elements than symbols, the deviance counts their errors many times.
    const double repeats =
        link.model.array().has_beams() && best.error.beam > 0
            ? std::max(1.0, double(link.model.symbols()) / elements_of(link.model.link()))
            : 1;
    const bool is_likelier =
        best.quality.deviance < group.quality.deviance - repeats * deviance_by_chance(link);
    const bool cancels_itself = best.strongest().energy > most_cancelled * group.quality.energy;
    if (!(is_likelier || explains_much) || cancels_itself || !best.covariance.allFinite() ||
        !(best.is_crowded() || shows_beyond_fading(link, group, best)))
        return false;
    group = best;
    return true;
}

bool remove_needless_path(link_state& link) {
    for (path_group& group : link.groups)
        if (group.is_crowded() && thin_out(link, group))
            return true;
    for (const path_place place : link.places()) {
        const path& one = link.at(place);
        path_group& group = link.groups[place.group];
        if (group.is_crowded() || one.expected_from_ground || place == link.strongest() ||
            one.resolution > link_state::holding_threshold)
            continue;
        if (group.paths.size() == 1) {
            link.groups.erase(link.groups.begin() + place.group);
            return true;
        }
        path_group fewer = group;
        fewer.paths.erase(fewer.paths.begin() + place.index);
        if (fewer.paths.front().expected_from_ground)
            continue;
        link.fit.refine(fewer, link.reducer.noise());
        const bool explains_much =
            group.paths.size() > 2 && fewer.quality.misfit > least_telling_misfit &&
            group.quality.misfit < telling_cost_ratio(link) * fewer.quality.misfit;
        if (!explains_much &&
            fewer.quality.deviance < group.quality.deviance + deviance_by_chance(link) / 2) {
            group = fewer;
            return true;
        }
    }
    return false;
}

bool follows_the_beams(const link_state& link, path_place place) {
    const path_place main = link.strongest();
    if (!link.model.array().has_beams() || place == main)
        return false;
    for (const int cosine : {u::column, u::row}) {
        const double sigma = std::sqrt(link.groups[place.group].variance(place.index, cosine) +
                                       link.groups[main.group].variance(main.index, cosine));
        if (sigma > known_direction_cosine ||
            std::abs(link.at(place).value[cosine] - link.at(main).value[cosine]) >
                same_direction_sigmas * sigma + same_direction_cosine)
            return false;
    }
    return true;
}

unknowns unresolved_neighbour(const link_state& link, path_place place) {
    const path& direct = link.at(place);
    const double cell = link.model.sent().resolution_samples;
    unknowns farthest{};
    // Some weak path of a crowd is always in doubt. With beams, the covariance allows for that.
    if (link.model.array().has_beams() && link.groups[place.group].is_crowded() &&
        direct.resolution > trusted_resolution)
        return farthest;
    for (const path& other : link.groups[place.group].paths) {
        const double cells = std::abs(other.value[u::delay] - direct.value[u::delay]) / cell;
        if (cells > 1 || other.expected_from_ground)
            continue;
        // A weak echo far off and a strong one close by look alike, and pull by their centroid.
        double share = 0;
        if (other.resolution < trusted_resolution)
            share = 1;
        else if (!link.model.array().has_beams() && cells < beamless_close_cells &&
                 other.resolution < beamless_trusted_resolution)
            share = 0.5;
        share *= std::min(1.0, pull_over_centroid * std::sqrt(other.energy / direct.energy));
        // Two paths that cancel stand for echoes that lie as much further apart as they cancel.
        share *= std::max(1.0, std::sqrt(other.energy / link.groups[place.group].quality.energy));
        for (const int k : {u::delay, u::column, u::row})
            farthest[k] = std::max(farthest[k], share * std::abs(other.value[k] - direct.value[k]));
    }
    return farthest;
}

} // namespace gr::ntnpos
