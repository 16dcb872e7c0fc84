// The only part of the estimator that touches samples: it reduces a symbol to a few moments.
#pragma once

#include "dsp/delay_profile.h"
#include "estimation/path_model.h"

namespace gr::ntnpos {

/// Works on one link, one symbol at a time, while that symbol is in the cache.
/// Each visit measures what is still in the window and can take it out; so further visits clean
/// the moments of what the other link, or this one's own stretch, had spilt on them.
class symbol_reducer {
public:
    explicit symbol_reducer(const path_model& model);

    void start_frame(std::vector<path>& paths);

    /// With no paths, visits only measure the comb's power and delay profile around `guess`.
    void start_symbol(int symbol, std::vector<path>& paths, const unknowns& guess);

    /// Adds to the paths' moments. With `cleaned`, it writes the window less those paths there.
    void visit(const sample* window, sample* cleaned, double tolerance);

    /// Before a visit: notes where in the window the first path's symbol lies.
    void weigh_window(const sample* window);

    /// The share of the weighed windows that the symbols leave empty; negative if they are early.
    double empty_share(const path& first) const;

    /// Adds what the last visit left on the comb to the delay profile.
    void profile_leftover();

    /// Sums up the frame: the paths' energies and the noise, which is at least `noise_floor`.
    void finish_frame(std::vector<path>& paths, double noise_floor);

    const delay_profile& profile() const { return d_profile; }
    const link_noise& noise() const { return d_noise; }

    /// The RMS share of a path's amplitude that one visit misplaces because of its stretch.
    double stretch_spill(const path& one) const;

private:
    sample* expected(int path_index) { return &d_expected[path_index * d_model.sent().longest]; }
    void invert_overlaps(const comb& sent);

    const path_model& d_model;
    comb_transform d_transform;
    delay_profile d_profile;
    link_noise d_noise;
    std::vector<double> d_leftover, d_sorted;
    std::vector<complex> d_time_moments;

    int d_symbol = 0;
    std::vector<path>* d_paths = nullptr;
    doppler d_shift;
    samples d_expected, d_fitted;
    const sample* d_spectrum = nullptr;
    square_matrix<complex> d_inverse_overlaps;
    std::vector<complex> d_projections, d_steps;
};

} // namespace gr::ntnpos
