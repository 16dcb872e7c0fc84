// The only part of the estimator that touches samples: it reduces a symbol to a few numbers.
#pragma once

#include "dsp/delay_profile.h"
#include "dsp/symbol_rest.h"
#include "estimation/path_model.h"

namespace gr::ntnpos {

/// Works on one link, one symbol at a time, while that symbol is in the cache.
///
/// For each group of paths it measures the frequency response as a short Chebyshev series across
/// the band. Each visit measures what is still in the window, which can then be taken out. So
/// further visits clean the series of what other links, or this one's own Doppler, leaked onto it.
class symbol_reducer {
public:
    explicit symbol_reducer(const path_model& model);

    /// `main` is the path whose Doppler and drift the groups are measured about. With no groups,
    /// visits only measure the comb's power and delay profile around it.
    /// It tunes to that path, or to `shared_tuning` if that is near. The windows come with
    /// `undone_stretch` taken out.
    void start_frame(std::vector<path_group>& groups, const unknowns& main,
                     std::optional<double> shared_tuning = {}, double undone_stretch = 0);

    /// The frequency that it mixes to 0, in cycles a sample.
    double tuning() const { return d_tuning; }

    /// How many subcarriers the middle of a path's comb lies above that tuning.
    double off_cycles(const unknowns& value, double tuning) const;

    /// Adds to the symbol's series, and returns the energy that it added. A symbol that
    /// `is_profiled` keeps what `profile_leftover` needs.
    double visit(int symbol, symbol_rest& rest, bool is_profiled);

    /// Likewise in a window of its own. It must be tuned to its own path.
    double visit(int symbol, const sample* window);

    /// Takes out what the last visit measured, to within this power on a subcarrier.
    void subtract(symbol_rest& rest, double allowed_error);

    /// Likewise over the whole symbol with its prefix, which reaches beyond the window.
    void subtract_whole_symbol(sample* window, double allowed_error);

    /// Adds what the last visit left on the comb to the delay profile.
    void profile_leftover();

    /// The power that the last visit left on a subcarrier.
    double leftover() const { return d_leftover[d_symbol]; }

    /// Says that this share of the symbol's window was not measured but filled in.
    void set_missing_share(int symbol, double share) { d_missing_share[symbol] = share; }

    /// Sets the groups' responses, and the noise, which is at least `noise_floor`.
    void finish_frame(double noise_floor);

    comb_transform& transform() { return d_transform; }
    const delay_profile& profile() const { return d_profile; }
    const link_noise& noise() const { return d_noise; }

    /// The delay of the path from which the profile's delays count.
    double profile_origin_samples() const { return d_profile_origin_samples; }

    /// The share of another link's power on the same comb that the series would take up.
    double share_of_comb() const;

    /// The RMS share of a path's amplitude that one visit misplaces because of its stretch.
    double stretch_leakage(const path& one) const;

private:
    sample* expected(int group) { return &d_expected[group * d_model.sent().longest]; }
    sample* fitted(int group) { return &d_fitted[group * d_model.sent().longest]; }
    doppler shift_of(const unknowns& value) const {
        return d_model.shift(value).less(d_undone_stretch);
    }
    double measure(int symbol);
    void expect(int symbol);
    double take_step_out();
    double tolerance(int group, double allowed_error) const;
    complex_matrix overlaps(int symbol);
    complex_matrix undo_droop() const;
    void measure_noise(double noise_floor);

    const path_model& d_model;
    comb_transform d_transform;
    delay_profile d_profile;
    link_noise d_noise;
    std::vector<double> d_leftover, d_missing_share;

    std::vector<path_group>* d_groups = nullptr;
    unknowns d_main{};
    double d_tuning = 0, d_undone_stretch = 0, d_profile_origin_samples = 0;
    std::vector<int> d_first_term;                  ///< Of each group's series; then their total.
    std::vector<complex_matrix> d_inverse_overlaps; ///< For each pattern of pilots.
    std::vector<complex_matrix> d_to_steps;         ///< Likewise, with the droop undone.
    complex_matrix d_series;                        ///< Terms x symbols.
    Eigen::VectorXcd d_projections, d_steps;

    int d_symbol = -1;
    samples d_left, d_expected, d_fitted;
    const sample* d_spectrum = nullptr;
    bool d_is_step_out = false; ///< Of the spectrum, and in `d_fitted`.
};

} // namespace gr::ntnpos
