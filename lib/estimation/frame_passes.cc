#include "estimation/frame_passes.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::ntnpos {
namespace {

constexpr double harmless = 0.02;          // A disturbance's power, as a share of the noise's.
constexpr double float_precision = 1e-14;  // As a share of the signal's power.
constexpr double least_noise = 1e-36;      // Float sums of squares underflow below it.
constexpr double steady_noise_share = 0.7; // From pass to pass; noise alone varies far less.
constexpr int front_end_stride = 8, glancing_front_end_stride = 32;
constexpr double prominent = 10; // Times the noise. A weaker link hides little, and may stay in.
constexpr int most_rounds = 10;

// An echo that so few symbols do not show pulls a lone path by less than its noise. A link of this
// SNR in a symbol shows even the weakest echo that is ever fitted, in a few different beams.
constexpr int watch_stride = 8, few_beams = 4;
constexpr double plain_echoes_snr = 3e6;

// Of the strongest link's amplitude. Early passes overrate the noise, so it alone is no safe guide.
constexpr double coarsest_tolerance = 1e-4;

double strongest_power(const link_list& links) {
    double power = 0;
    for (const link_state* link : links)
        power = std::max(power, link->power());
    return power;
}

double noise_floor(const link_list& links) {
    return std::max(float_precision * strongest_power(links), least_noise);
}

// The power on a subcarrier by which a link may be taken out wrongly.
double allowed_error(const link_list& links) {
    return std::min(harmless * frame_passes::noise_power(links) / count_of(links),
                    square(coarsest_tolerance) * strongest_power(links));
}

pass_tuning::levels levels_of(const link_list& links) {
    return {frame_passes::noise_power(links), noise_floor(links), allowed_error(links)};
}

bool windows_differ(const link_list& links) {
    return std::any_of(links.begin(), links.end(), [&](const link_state* link) {
        return link->window_shift != links.front()->window_shift ||
               (links.size() > 1 && !link->fits_its_windows());
    });
}

// Every so many symbols are profiled; 0 for none.
int profile_stride(const link_state& link, const link_list& links, profiling wanted) {
    if (link.groups.empty() || wanted == profiling::every_symbol)
        return 1;
    if (wanted == profiling::none)
        return 0;
    const bool has_echoes = std::any_of(
        links.begin(), links.end(), [](const link_state* any) { return any->groups.size() > 1; });
    const double snr = link.power() * link.model.sent().longest / link.reducer.noise().mean;
    if (snr > plain_echoes_snr)
        return std::max(watch_stride, link.model.symbols() / few_beams);
    const bool looks_closely = wanted != profiling::at_a_glance || link.unresolved_samples > 0;
    return has_echoes && looks_closely ? 1 : watch_stride;
}

} // namespace

frame_passes::frame_passes(const frame_layout& layout)
    : d_layout(layout), d_windows(layout), d_corrected(layout.fft_size()) {}

void frame_passes::start_frame(const frame_samples& frame) {
    d_frame = frame;
    d_windows.start(frame);
    d_stretch = nullptr;
    d_watched.clear();
}

void frame_passes::start_stretch(const sample* stretch) {
    d_frame.reset();
    d_stretch = stretch;
}

const sample* frame_passes::stretch() {
    if (!d_stretch) {
        d_joined.resize(d_layout.length());
        d_layout.join(d_joined.data(), *d_frame);
        d_stretch = d_joined.data();
    }
    return d_stretch;
}

double frame_passes::noise_power(const link_list& links) {
    double least = links.front()->reducer.noise().typical;
    for (const link_state* link : links)
        least = std::min(least, link->reducer.noise().typical);
    return least;
}

// Each part of the FFT reads the whole window, so short ones pay only while most are not needed.
symbol_rest& frame_passes::rest_for(const link_list& links) {
    const waveform& wave = links.front()->model.wave();
    int parts = wave.fft_size;
    for (const link_state* link : links)
        parts = std::gcd(parts, link->model.sent().stride);
    while (parts % 4 == 0 && parts <= count_of(links))
        parts /= 2;
    return d_rests.try_emplace(parts, wave, parts).first->second;
}

void frame_passes::reduce_symbol(const link_list& links, int symbol, symbol_rest& rest,
                                 visit_order& order, double allowed_error) {
    const int size = d_layout.fft_size(), shift = links.front()->window_shift;
    const sample* raw = d_frame && shift == 0 && !d_stretch
                            ? d_windows.at(symbol)
                            : stretch() + d_layout.window_start(symbol) + shift;
    const sample* window = d_tuning.resampled(d_front_end.correct(d_corrected.data(), raw, size));
    const auto subtract_if = [&](auto is_wanted) {
        for (int link = 0; link < count_of(links); ++link) {
            if (is_wanted(link)) {
                links[link]->reducer.subtract(rest, allowed_error);
                order.subtracted(link);
            }
        }
    };

    rest.start(window);
    for (order.start_symbol(); order.needs_round();) {
        subtract_if([&](int source) { return order.is_in_the_way(source); });
        rest.take_ici_out();
        order.start_round();
        for (int link = 0; link < count_of(links); ++link) {
            if (!order.is_wanted(link))
                continue;
            subtract_if([&](int source) { return order.goes_before(source, link); });
            symbol_reducer& reducer = links[link]->reducer;
            const double step = reducer.visit(symbol, rest, is_profiled(link, symbol));
            order.visited(link, step / links[link]->model.sent().symbols[symbol].energy,
                          reducer.leftover());
        }
    }

    const bool shows_front_end = d_frame && order.cancels() && symbol % d_front_end_stride == 0 &&
                                 !links.front()->model.sent().all_alike &&
                                 (links.size() > 1 || !rest.is_untouched());
    if (shows_front_end || is_watched(symbol))
        subtract_if([&](int link) { return order.is_left(link, prominent * order.noise()); });
    if (shows_front_end)
        d_front_end.observe(window, rest.in_time(), size);
    if (is_watched(symbol) && shift == 0)
        look_for_watched(symbol, rest.in_time());
}

bool frame_passes::is_profiled(int link, int symbol) const {
    return d_profile_strides[link] && symbol % d_profile_strides[link] == 0;
}

bool frame_passes::is_watched(int symbol) const {
    return !d_watched.empty() && symbol % watch_stride == 0;
}

void frame_passes::look_for_watched(int symbol, const sample* rest) {
    for (link_state* link : d_watched) {
        link->reducer.visit(symbol, rest);
        link->reducer.profile_leftover();
    }
}

void frame_passes::watch(const link_list& missing) {
    d_watched = missing;
    for (link_state* link : d_watched)
        link->reducer.start_frame(link->groups, link->guess);
}

sample* frame_passes::copy_stretch() {
    d_stretch_rest.resize(d_layout.length());
    sample* copy = d_stretch_rest.data();
    if (d_front_end.correct(copy, stretch(), d_layout.length()) != copy)
        std::copy_n(stretch(), d_layout.length(), copy);
    return copy;
}

// Windows that cut another link's symbols hold much of it, so here the rounds go on for as long as
// their steps are large and shrink.
void frame_passes::reduce_stretch(const link_list& links, bool needs_one_round) {
    sample* rest = copy_stretch();
    d_edges.find(links, d_layout, stretch());
    const double error = allowed_error(links);
    double shares = 0, last_energy = 1;
    for (const link_state* link : links)
        shares += link->reducer.share_of_comb();
    for (int round = 0; round < (needs_one_round ? 1 : most_rounds); ++round) {
        double step_energy = 0, noise = HUGE_VAL; // For each link and symbol.
        for (link_state* link : links) {
            double leftover = 0;
            for (int m = 0; m < d_layout.symbols(); ++m) {
                sample* window = rest + d_layout.window_start(m) + link->window_shift;
                step_energy +=
                    link->reducer.visit(m, window) / count_of(links) / d_layout.symbols();
                leftover += link->reducer.leftover() / d_layout.symbols();
                link->reducer.subtract_whole_symbol(window, error);
            }
            noise = std::min(noise, leftover);
            // Until every link is out, an edge's samples hold far more signal than ringing.
            if (round > 0 || link == links.back())
                d_edges.blank(rest);
        }
        const double ratio = std::clamp(step_energy / std::exchange(last_energy, step_energy),
                                        std::min(square(shares), 1.0), 1.0);
        if (round > 0 && !(step_energy * ratio > harmless * std::max(noise, noise_floor(links))))
            break;
    }
}

void frame_passes::reduce(const link_list& links, profiling wanted) {
    const bool is_apart = windows_differ(links);
    const pass_tuning::levels power = levels_of(links);
    visit_order order =
        is_apart ? pass_tuning::start_apart(links, power) : d_tuning.start_shared(links, power);
    d_front_end_stride =
        wanted == profiling::at_a_glance ? glancing_front_end_stride : front_end_stride;
    d_profile_strides.clear();
    for (const link_state* link : links)
        d_profile_strides.push_back(profile_stride(*link, links, wanted));
    if (is_apart)
        reduce_stretch(links, false);

    const int size = d_layout.fft_size();
    symbol_rest* shared = is_apart ? nullptr : &rest_for(links);
    for (int m = 0; m < d_layout.symbols(); ++m) {
        const sample* rest = is_apart ? &d_stretch_rest[d_layout.window_start(m)] : nullptr;
        if (!is_apart)
            reduce_symbol(links, m, *shared, order, power.allowed_error);
        if (is_apart && d_frame && m % d_front_end_stride == 0)
            d_front_end.observe(
                d_front_end.correct(d_corrected.data(), stretch() + d_layout.window_start(m), size),
                rest, size);
        if (is_apart && is_watched(m))
            look_for_watched(m, rest);
        for (int k = 0; k < count_of(links); ++k) {
            if (!is_profiled(k, m))
                continue;
            if (is_apart)
                links[k]->reducer.visit(m, rest + links[k]->window_shift);
            links[k]->reducer.profile_leftover();
        }
    }
    d_watched.clear();
    for (link_state* link : links)
        link->reducer.finish_frame(noise_floor(links));
}

samples& frame_passes::without(const link_list& links) {
    for (link_state* link : links)
        link->arrange();
    if (links.empty())
        copy_stretch();
    else
        reduce_stretch(links, pass_tuning::start_apart(links, levels_of(links)).needs_one_round() &&
                                  !windows_differ(links));
    return d_stretch_rest;
}

bool frame_passes::settle(const link_list& links, double tolerance_radians, int most_passes,
                          profiling wanted) {
    for (int pass = 0; pass < most_passes && !links.empty(); ++pass) {
        const double noise_before = noise_power(links);
        for (link_state* link : links) {
            link->least_noise = noise_before;
            link->place_windows(d_layout.spread_samples() + d_layout.fft_size() / 2);
            link->arrange();
        }
        reduce(links, wanted);
        // How much of each edge is left out goes by the noise, which falls as more of it is.
        const bool needs_wider_edges =
            windows_differ(links) && noise_power(links) < steady_noise_share * noise_before;
        bool settled = !d_front_end.update() && !needs_wider_edges;
        for (link_state* link : links) {
            link->refit(tolerance_radians);
            settled = settled && link->is_settled;
        }
        if (settled)
            return true;
    }
    return links.empty();
}

} // namespace gr::ntnpos
