// Which link to measure next in a symbol, and which to take out first.
#pragma once

#include "estimation/link_state.h"

#include <utility>

namespace gr::ntnpos {

/// For links that share their windows. A link is measured once nothing that is still in the window
/// leaks onto its comb, or earlier if it is itself in another's way. Nothing else is taken out.
/// The ICI of links that share a tuning costs FFTs to take out, so that is done between rounds.
///
/// A link's leakage follows from the comb, the Dopplers and the stretch. Links are named by their
/// place in the list, and all powers are those on a subcarrier.
class visit_order {
public:
    /// The links' reducers must have started the frame.
    visit_order(const link_list& links, double noise, double noise_floor);

    /// False if the model takes the links to be orthogonal, so that none is ever taken out.
    bool cancels() const { return d_cancels; }

    /// It is enough to measure and take out each link once, strongest first.
    bool needs_one_round() const;

    /// It is enough to measure each link once, and none need be taken out.
    bool needs_no_subtraction() const;

    void start_symbol();

    /// False once the symbol is done.
    bool needs_round() const;

    /// What was last measured of `source` must be taken out before the next round.
    bool is_in_the_way(int source) const;

    /// Call once that is taken out, with all ICI.
    void start_round();

    /// The link is to be visited now, at its turn in the round.
    bool is_wanted(int link) const;

    /// What was last measured of `source` would disturb `link`, and can be taken out at once.
    bool goes_before(int source, int link) const {
        const double removable = d_leakage(source, link) - d_lingering(source, link);
        return d_links[source].measured * removable > d_harmless;
    }

    /// What was last measured of the link is still in the window, and stronger than `power`.
    bool is_left(int link, double power) const { return d_links[link].measured > power; }

    void subtracted(int link) { d_links[link].taken += std::exchange(d_links[link].measured, 0); }

    /// The visit added `step` to the link's power, and left `leftover` on its comb.
    void visited(int link, double step, double leftover);

    /// The least that any link has left on its comb.
    double noise() const { return d_noise; }

private:
    struct entry {
        double power;          ///< In the last fit.
        double share_of_comb;  ///< Of a disturbance, what its series takes up.
        double own_error;      ///< The share of its own power that a visit misses.
        double unmeasured = 0; ///< Its power in the window that no visit has found yet.
        double measured = 0;   ///< And that which was found, but not taken out.
        double taken = 0;      ///< And that which was taken out in this round, but for its ICI.
        double disturbed = 0;  ///< By the worst source, at its last visit.
        int visits = 0;
    };

    void set_noise(double noise);
    bool is_done(int link) const { return !(d_links[link].disturbed > d_harmless); }
    bool leaks(int source, int link) const;
    bool disturbs(int link) const;
    bool is_clear(int link) const;

    std::vector<entry> d_links;
    matrix d_leakage;   ///< The share of the row's power that lands on the column's comb.
    matrix d_lingering; ///< Likewise, the part of it that stays until the next round.
    bool d_cancels;
    double d_harmless_share, d_noise_before, d_noise_floor, d_noise = 0;
    double d_harmless = 0; ///< The power that may leak onto a link.
    int d_rounds = 0;
};

} // namespace gr::ntnpos
