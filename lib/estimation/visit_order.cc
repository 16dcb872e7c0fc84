#include "estimation/visit_order.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr double harmless_share = 0.01; // Of the noise's power, from each of a link's neighbours.
// Pilots that are all alike leak the same way in every symbol and frame, which is a bias.
constexpr double harmless_share_of_impulses = 1e-6;
constexpr int most_rounds = 10;

// A disturbance is random, and now and then the series takes up more of it than on average.
constexpr double caution = 2, largest_surprise = 10;

// A visit's own error is alike in all symbols, so it is held against the whole frame's noise.
constexpr double harmless_bias = 0.1;  // In power.
constexpr double droop_left = 0.2;     // Of a stretch's droop, once the reducer has undone it.
constexpr double overlap_error = 1e-4; // In amplitude: what the ridge between groups leaves.

int comb_size(const link_state& link) {
    return static_cast<int>(
        std::lround(link.model.wave().fft_size / link.model.sent().alias_samples));
}

int combs_apart(const link_state& a, const link_state& b) {
    return (a.model.sent().symbols.front().first - b.model.sent().symbols.front().first) %
           comb_size(a);
}

// The share of a link's power that leaves its subcarriers, at the tuning of `seen_by`.
double ici_share(const link_state& link, const link_state& seen_by) {
    double leaked = 0, energy = 0;
    for (const path_group& group : link.groups) {
        const path& one = group.strongest();
        const double apart = link.reducer.off_cycles(one.value, seen_by.reducer.tuning());
        const double weight = std::max(one.energy, 1e-300);
        leaked +=
            weight * (square(link.reducer.stretch_leakage(one)) + ici_per_cycle * square(apart));
        energy += weight;
    }
    return energy > 0 ? std::min(leaked / energy, 1.0) : 0;
}

// That power falls off as the square of the distance. This is its sum over another comb.
double share_on_comb(int apart, int comb) {
    return apart ? 3 / square(comb * std::sin(pi * apart / comb)) : 1.0 / square(comb);
}

} // namespace

visit_order::visit_order(const link_list& links, double noise, double noise_floor)
    : d_leakage(links.size(), links.size()), d_lingering(links.size(), links.size()),
      d_cancels(links.front()->model.modelled().ici),
      d_harmless_share(links.front()->model.sent().all_alike ? harmless_share_of_impulses
                                                             : harmless_share),
      d_noise_before(noise), d_noise_floor(noise_floor) {
    for (int a = 0; a < count_of(links); ++a) {
        const link_state& source = *links[a];
        const pilots& sent = source.model.sent();
        for (int b = 0; b < count_of(links); ++b) {
            const int apart = combs_apart(source, *links[b]);
            const bool shares_comb = a != b && apart == 0;
            d_cancels = d_cancels || shares_comb;
            // Pilots that are all alike leak in phase, so that all of it enters a series.
            const double ici = ici_share(source, *links[b]) *
                               share_on_comb(apart, comb_size(source)) *
                               (sent.all_alike ? sent.longest : 1);
            d_leakage(a, b) = shares_comb ? 1 : ici;
            d_lingering(a, b) = source.reducer.tuning() == links[b]->reducer.tuning() ? ici : 0;
        }
        const double droop = ici_share(source, source) / 2;
        const double own_error =
            square(source.groups.size() > 1 ? droop + overlap_error : droop * (droop_left + droop));
        d_leakage(a, a) += own_error * sent.pilot_count * harmless_share / harmless_bias;
        // A path that has not been fitted yet may have any power.
        const double power = source.groups.empty() ? 0
                             : source.power() > 0  ? source.power()
                                                   : std::numeric_limits<float>::max();
        d_links.push_back({power, source.reducer.share_of_comb(), own_error});
    }
}

void visit_order::set_noise(double noise) {
    d_noise = noise;
    d_harmless = d_harmless_share * std::max(std::min(d_noise, d_noise_before), d_noise_floor);
}

// As the last fits and the last noise have it.
bool visit_order::leaks(int source, int link) const {
    return d_links[source].power * d_leakage(source, link) >
           d_harmless_share * std::max(d_noise_before, d_noise_floor);
}

bool visit_order::needs_one_round() const {
    for (int link = 0; link < count_of(d_links); ++link)
        for (int source = link; source < count_of(d_links); ++source)
            if (leaks(source, link))
                return false;
    return true;
}

bool visit_order::needs_no_subtraction() const {
    for (int link = 0; link < count_of(d_links); ++link)
        for (int source = 0; source < link; ++source)
            if (leaks(source, link))
                return false;
    return needs_one_round();
}

void visit_order::start_symbol() {
    for (entry& link : d_links)
        link = {link.power, link.share_of_comb, link.own_error, link.power, 0, 0, HUGE_VAL};
    set_noise(std::numeric_limits<float>::max());
    d_rounds = 0;
}

bool visit_order::needs_round() const {
    for (int link = 0; d_rounds < most_rounds && link < count_of(d_links); ++link)
        if (!is_done(link))
            return true;
    return false;
}

bool visit_order::is_in_the_way(int source) const {
    const double measured = d_links[source].measured;
    if (!(measured > 0))
        return false;
    for (int link = 0; link < count_of(d_links); ++link)
        if (measured * d_leakage(source, link) > d_harmless && !is_done(link))
            return true;
    return !is_done(source) || disturbs(source);
}

void visit_order::start_round() {
    for (entry& link : d_links)
        link.taken = 0;
    ++d_rounds;
}

// What no visit has found yet of the link is in the way of one that is not done.
bool visit_order::disturbs(int link) const {
    for (int other = 0; other < count_of(d_links); ++other)
        if (d_links[link].unmeasured * d_leakage(link, other) > d_harmless && !is_done(other))
            return true;
    return false;
}

bool visit_order::is_clear(int link) const {
    for (int source = 0; source < count_of(d_links); ++source) {
        const entry& other = d_links[source];
        if (std::max(other.unmeasured * d_leakage(source, link),
                     (other.measured + other.taken) * d_lingering(source, link)) > d_harmless)
            return false;
    }
    return true;
}

bool visit_order::is_wanted(int link) const {
    if (d_links[link].measured + d_links[link].taken > 0)
        return false; // It would find its last step again, or that step's ICI.
    return disturbs(link) || (!is_done(link) && (is_clear(link) || d_rounds == most_rounds));
}

void visit_order::visited(int link, double step, double leftover) {
    entry& own = d_links[link];
    const double surprise = own.visits++ > 0 && step > own.unmeasured
                                ? std::min(step / own.unmeasured, largest_surprise)
                                : 1;
    own.unmeasured = step; // That is what there was, whatever was expected.
    own.disturbed = 0;
    double sum = 0;
    for (int source = 0; source < count_of(d_links); ++source) {
        const entry& other = d_links[source];
        const double leaked = (other.unmeasured + other.measured) * d_leakage(source, link) +
                              other.taken * d_lingering(source, link);
        own.disturbed = std::max(own.disturbed, leaked);
        sum += leaked;
    }
    own.unmeasured = caution * surprise * own.share_of_comb * sum + own.own_error * step;
    own.measured = step;
    set_noise(std::min(d_noise, leftover));
}

} // namespace gr::ntnpos
