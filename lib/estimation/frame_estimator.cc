#include "estimation/frame_estimator.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

// The fit's error is of the third order in what it has to move, so these leave micrometres.
constexpr double first_frame_tolerance_radians = 2e-3;
constexpr double following_tolerance_radians = 2e-2;
constexpr int echo_watch_stride = 8;
constexpr double fastest_receiver_mps = 300;

// How far a link's Doppler may lie from the one that the synchronizer measured.
double doppler_span_hz(const path_model& model, const frame_header& header) {
    const waveform& wave = model.wave();
    const double motion_hz = 2 * fastest_receiver_mps / speed_of_light_mps * wave.carrier_hz;
    return 6 * header.frequency_sigma_hz + 0.02 * wave.sample_rate_hz / wave.fft_size +
           (model.kind() == link_kind::foreign ? 0 : motion_hz);
}

} // namespace

frame_estimator::frame_estimator(const network& net, signal_model model, bool correct_cfo)
    : d_network(net), d_model(model), d_effects(effects_of(model)), d_correct_cfo(correct_cfo),
      d_passes(net.waveform.fft_size) {
    const bool foreign = net.satellite_pilots.empty();
    d_links.push_back(
        std::make_unique<link_state>(net, foreign ? link_kind::foreign : link_kind::bs, model));
    if (!foreign) {
        check_track(net.satellite);
        d_links.push_back(std::make_unique<link_state>(net, link_kind::satellite, model));
    }
    for (const auto& link : d_links)
        d_by_strength.push_back(link.get());
}

int frame_estimator::frame_samples() const {
    return d_links.front()->model.symbols() * d_network.waveform.fft_size;
}

void frame_estimator::reset() {
    d_last.reset();
    d_passes.forget_front_end();
}

void frame_estimator::start_frame(const sample* windows, const frame_header& header) {
    d_passes.start_frame(windows);
    const waveform& wave = d_network.waveform;
    const double middle_hz =
        (wave.first_subcarrier + wave.subcarriers / 2.0) * wave.sample_rate_hz / wave.fft_size;
    const double rate = -header.frequency_hz / (wave.carrier_hz + middle_hz);
    for (const auto& link : d_links) {
        const bool is_satellite = link->model.kind() == link_kind::satellite;
        link->model.start_frame(is_satellite ? precompensation(d_network, header.frame)
                                             : light_time{},
                                d_correct_cfo && !d_effects.ici ? rate : 0);
        link->guess = {};
        link->guess[unknown::rate] = rate;
        // The synchronizer's start is that of the frame; a path's delay is that of its middle.
        link->guess[unknown::delay] =
            link->model.drift(link->guess) * link->model.middle_s() * wave.sample_rate_hz;
    }
}

bool frame_estimator::follow(const frame_header& header) {
    if (!d_last || header.frame - d_last->frame > 16)
        return false;
    bool has_echoes = false;
    for (const auto& link : d_links) {
        if (!link->detected() || link->first().ambiguous || link->aliased)
            return false;
        const double apart_hz = (link->first().value[unknown::rate] - link->guess[unknown::rate]) *
                                link->model.rate_to_hz();
        if (d_effects.slow_doppler && std::abs(apart_hz) > doppler_span_hz(link->model, header))
            return false;
        link->carry_over(*d_last, header);
        // After lost samples, the old delay could be an alias of the new one, and fit as well.
        if (std::abs(link->first().value[unknown::delay]) > link->model.sent().alias_samples / 2)
            return false;
        has_echoes = has_echoes || link->paths.size() > 1;
    }
    const int stride = !d_effects.imperfections ? 0 : has_echoes ? 1 : echo_watch_stride;
    const bool settled = d_passes.settle(d_by_strength, following_tolerance_radians, 4, stride);
    return settled && std::all_of(d_links.begin(), d_links.end(), [](const auto& link) {
               const auto is_gone = [](const path& one) {
                   return !(one.quality.detection > link_state::detection_threshold / 2);
               };
               return link->detected() && link->explained() > 0.7 * link->last_explained &&
                      std::none_of(link->paths.begin(), link->paths.end(), is_gone);
           });
}

void frame_estimator::find_first_path(link_state& link, const frame_passes::link_list& active,
                                      double span_hz) {
    // With pilots that are all alike, the other link's spill makes a peak too, often the higher.
    // It follows the other's beams, so the model explains less of it.
    std::optional<path> best;
    for (const auto& peak : link.reducer.profile().peaks(link.model.sent().all_alike ? 2 : 1)) {
        path& trial = (link.paths = {path{}}).front();
        trial.value = link.guess;
        trial.value[unknown::delay] += peak.delay_samples;
        d_passes.reduce(active);
        link.search.run(trial, link.reducer.noise(), span_hz, link.fit);
        if (!best || trial.quality.explained > best->quality.explained + 0.2)
            best = trial;
    }
    link.paths = {*best};
    link.fit.refine(link.paths.front(), link.reducer.noise());
    if (link.paths.front().quality.detection > link_state::detection_threshold / 2)
        d_passes.settle(active, first_frame_tolerance_radians, 12, d_effects.imperfections);
    if (!link.detected())
        link.paths.clear();
}

void frame_estimator::acquire(double span_hz) {
    d_echoes = {};
    d_by_strength.clear();
    for (const auto& link : d_links) {
        link->paths.clear();
        link->unresolvable_echo = 0;
        link->aliased = false;
        d_by_strength.push_back(link.get());
    }
    d_passes.reduce(d_by_strength);
    // The base station goes first unless it is clearly the weaker: spill makes the combs look
    // alike.
    if (d_by_strength.back()->reducer.noise().mean >
        2 * d_by_strength.front()->reducer.noise().mean)
        std::reverse(d_by_strength.begin(), d_by_strength.end());

    frame_passes::link_list active;
    for (link_state* link : d_by_strength) {
        if (!d_effects.ici)
            active.clear();
        active.push_back(link);
        if (active.size() > 1) {
            d_passes.reduce(active);
            if (active.front()->paths.empty())
                active.erase(active.begin());
        }
        find_first_path(*link, active, span_hz);
    }
    if (d_links.size() > 1 && d_links.front()->detected() && d_links.back()->detected() &&
        !d_links.front()->model.sent().all_alike)
        d_passes.check_for_aliases(d_by_strength, d_effects.imperfections);
}

measurement frame_estimator::report(const sample* windows, const frame_header& header) const {
    const double noise_power = frame_passes::noise_power(d_by_strength);
    measurement out{header.frame,
                    static_cast<std::int32_t>(d_model),
                    0,
                    d_links.front()->report(header, noise_power),
                    {},
                    {}};
    if (d_links.size() > 1)
        out.satellite = d_links.back()->report(header, noise_power);
    // Clipping shows as noise: a weak link vanishes, and a strong one cannot rise above it.
    if (out.bs.paths == 0 || out.satellite.paths == 0 || out.bs.snr < 1e3 * frame_samples())
        out.clipped_share = static_cast<float>(
            clipped_share(windows + frame_samples() * 7 / 16, frame_samples() / 8));
    return out;
}

measurement frame_estimator::estimate(const sample* windows, const frame_header& header) {
    start_frame(windows, header);
    const double span_hz = doppler_span_hz(d_links.front()->model, header);
    if (!follow(header))
        acquire(span_hz);
    if (d_effects.imperfections)
        d_echoes.run(d_passes, d_by_strength, span_hz);
    for (const auto& link : d_links)
        link->last_explained = link->explained();
    d_last = header;
    return report(windows, header);
}

void frame_estimator::fit_from_better_model(const sample* windows, const frame_header& header) {
    frame_estimator better(d_network, signal_model::ccfod, false);
    better.estimate(windows, header);
    for (int k = 0; k < count_of(d_links); ++k)
        d_links[k]->paths = better.d_links[k]->paths;
    d_passes.settle(d_by_strength, first_frame_tolerance_radians, 40);
    for (const auto& link : d_links)
        for (path& one : link->paths)
            one.quality.detection = HUGE_VAL;
}

measurement frame_estimator::misspecified_bound(const sample* windows, const frame_header& header,
                                                double noise_power, bool guided) {
    reset();
    estimate(windows, header);
    if (guided)
        fit_from_better_model(windows, header);
    const double power = noise_power / d_network.waveform.fft_size;
    const link_noise noise{std::vector(d_links.front()->model.symbols(), power), power, power};
    for (const auto& link : d_links) {
        if (!link->detected())
            continue;
        path& one = link->paths.front();
        const unknowns best = one.value;
        const std::vector<int> free = link->model.free_unknowns(true);
        const int size = count_of(free) - 2; // The gain is fitted anew at each point.
        square_matrix<double> matched, unused, information(size), curvature(size);
        const auto gradient_at = [&](int moved, double step, square_matrix<double>& covariance) {
            one.value = best;
            one.value[moved] += step;
            d_passes.reduce(d_by_strength);
            return link->fit.gradient(one, noise, covariance);
        };
        gradient_at(unknown::delay, 0, matched);
        for (int i = 0; i < size; ++i) {
            const double step = 1e-2 * std::sqrt(matched(i, i) * one.energy / power);
            const auto below = gradient_at(free[i], -step, unused);
            const auto above = gradient_at(free[i], step, unused);
            for (int j = 0; j < size; ++j) {
                curvature(j, i) = (below[j] - above[j]) / (2 * step);
                information(i, j) = matched(i, j);
            }
        }
        gradient_at(unknown::delay, 0, unused);
        information.invert();
        curvature.invert();
        const square_matrix<double> sandwich = curvature.around(information);
        for (int i = 0; i < size; ++i)
            for (int j = 0; j < size; ++j)
                one.covariance(free[i], free[j]) = sandwich(i, j);
    }
    return report(windows, header);
}

std::vector<std::array<double, 2>> frame_estimator::profile(const sample* windows,
                                                            const frame_header& header) {
    reset();
    start_frame(windows, header);
    link_state& link = *d_links.front();
    link.paths.clear();
    d_passes.reduce({&link});
    const delay_profile& seen = link.reducer.profile();
    std::vector<std::array<double, 2>> points;
    for (int step = 0; step < seen.size(); ++step)
        points.push_back({seen.delay_samples(step), seen.power(step)});
    return points;
}

} // namespace gr::ntnpos
