// Gauss-Newton on a path's per-symbol moments.
#pragma once

#include "estimation/path_model.h"

namespace gr::ntnpos {

class path_fit {
public:
    explicit path_fit(const path_model& model) : d_model(model) {}

    /// Least squares from the path's present value, to compare starting points.
    void rough(path& one, const link_noise& noise);

    /// Fits all of the model's unknowns, with their covariance.
    void refine(path& one, const link_noise& noise);

    /// The downhill gradient of the least-squares cost by `free_unknowns`, with the gain at its
    /// best, and the covariance that a model without mismatch would have.
    std::vector<double> gradient(path& one, const link_noise& noise,
                                 square_matrix<double>& matched_covariance);

private:
    /// A symbol has four real residuals: gain and slope, each along and across the fitted gain.
    enum residual_kind : int { amplitude, phase, lateness, tilt, residual_count };

    struct symbol_residuals {
        std::array<double, residual_count> value, weight, noise;
        std::array<unknowns, tilt> derivative; ///< In the order of the free unknowns.
        double power;                          ///< Of the fitted gain.
    };

    /// Variance beyond the noise: additive on the gain and slope, and in radians on the phase.
    struct excess {
        double gain = 0, slope = 0, phase = 0;
        bool any() const { return gain > 0 || slope > 0 || phase > 0; }
    };

    void start(path& one, const link_noise& noise, bool with_second_order, bool weighted);
    void predict(const path& one, const unknowns& value);

    /// Sets the residuals of the last prediction, and returns their cost.
    double compare(const path& one, const unknowns& value);
    std::array<double, residual_count> variances(const symbol_residuals& symbol) const;
    square_matrix<double> normal_matrix(bool scaled_by_variance) const;
    std::vector<double> downhill() const;
    void descend(path& one);
    void measure_excess();
    void judge(path& one) const;
    void look_for_hidden_echoes(path& one) const;
    void set_covariance(path& one) const;

    const path_model& d_model;
    std::vector<int> d_free;
    std::vector<path_model::prediction> d_predicted;
    std::vector<symbol_residuals> d_symbols;
    square_matrix<double> d_inverse; ///< Of the last step's normal matrix.
    excess d_excess;
    double d_delay_then = 0;
    bool d_polar = false;
};

} // namespace gr::ntnpos
