#include "estimation/frame_passes.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr double harmless = 0.02;         // A disturbance's power, as a share of the noise's.
constexpr double float_precision = 1e-14; // As a share of the signal's power.
constexpr int front_end_stride = 4;

double strongest_power(const frame_passes::link_list& links) {
    double power = 0;
    for (const link_state* link : links)
        power = std::max(power, link->power());
    return power;
}

// One round leaves the stretch's spill in each link's moments, and the second link in the first's.
int rounds_needed(const frame_passes::link_list& links) {
    if (!links.front()->model.modelled().ici)
        return 1;
    double spill = 0;
    for (const link_state* link : links) {
        if (link->paths.size() > 1)
            return 3;
        if (link->paths.empty())
            continue;
        if (link->model.sent().all_alike || link->power() == 0)
            return 2;
        const path& own = link->paths.front();
        double apart = 0;
        if (!links.front()->paths.empty())
            apart =
                link->model.shift(own.value).cycles_per_sample -
                links.front()->model.shift(links.front()->paths.front().value).cycles_per_sample;
        spill += link->power() * (square(link->reducer.stretch_spill(own)) +
                                  3.3 * square(apart * link->model.wave().fft_size));
    }
    return spill > harmless * frame_passes::noise_power(links) ? 2 : 1;
}

} // namespace

double frame_passes::noise_power(const link_list& links) {
    double least = links.front()->reducer.noise().typical;
    for (const link_state* link : links)
        least = std::min(least, link->reducer.noise().typical);
    return least;
}

void frame_passes::reduce_symbol(const link_list& links, int symbol, int rounds, double tolerance) {
    const int size = count_of(d_rest);
    const sample* window = d_front_end.correct(d_corrected.data(), d_windows + symbol * size, size);
    const sample* rest = window;
    const bool cancels = links.front()->model.modelled().ici;
    for (link_state* link : links)
        link->reducer.start_symbol(symbol, link->paths, link->guess);
    for (int round = 1; round <= rounds; ++round) {
        for (link_state* link : links) {
            const bool is_last = round == rounds && link == links.back();
            const bool takes_out = cancels && !is_last && !link->paths.empty();
            if (d_weighs_windows && round == 1)
                link->reducer.weigh_window(rest);
            link->reducer.visit(rest, takes_out ? d_rest.data() : nullptr, tolerance);
            rest = takes_out ? d_rest.data() : rest;
        }
    }
    if (rest != window && symbol % front_end_stride == 0 && !links.front()->model.sent().all_alike)
        d_front_end.observe(window, rest, size);
}

void frame_passes::reduce(const link_list& links, int profile_stride) {
    const int rounds = rounds_needed(links);
    const double power = strongest_power(links);
    const double tolerance =
        power > 0 ? std::clamp(std::sqrt(harmless * noise_power(links) / power), 1e-7, 1e-4) : 1e-6;
    for (link_state* link : links)
        link->reducer.start_frame(link->paths);
    for (int m = 0; m < links.front()->model.symbols(); ++m) {
        reduce_symbol(links, m, rounds, tolerance);
        for (link_state* link : links)
            if (link->paths.empty() || (profile_stride && m % profile_stride == 0))
                link->reducer.profile_leftover();
    }
    for (link_state* link : links)
        link->reducer.finish_frame(link->paths, std::max(float_precision * power, 1e-36));
}

void frame_passes::check_for_aliases(const link_list& links, int profile_stride) {
    d_weighs_windows = true;
    reduce(links, profile_stride);
    d_weighs_windows = false;
    for (link_state* link : links) {
        const path& first = link->paths.front();
        const waveform& wave = link->model.wave();
        const double delay = first.value[unknown::delay];
        const double expected =
            std::copysign(std::max(0.0, std::abs(delay) - window_lead(wave)), delay);
        // Weighing a window spills the other link onto this one, unless that was taken out.
        const double own_share =
            link->model.modelled().ici ? 1 : link->power() / strongest_power(links);
        const double pilots = link->model.symbols() * link->model.sent().symbols.front().energy;
        const double looks = std::min(first.quality.detection, own_share * pilots);
        link->aliased =
            std::abs(link->reducer.empty_share(first) * wave.fft_size - expected) >
            std::max(link->model.sent().alias_samples / 2, 3.5 * wave.fft_size / std::sqrt(looks));
    }
}

bool frame_passes::settle(const link_list& links, double tolerance_radians, int most_passes,
                          int profile_stride) {
    for (int pass = 0; pass < most_passes; ++pass) {
        reduce(links, profile_stride);
        bool settled = !d_front_end.update();
        for (link_state* link : links)
            settled = link->refit(tolerance_radians) && settled;
        if (settled)
            return true;
    }
    return false;
}

} // namespace gr::ntnpos
