#pragma once

#include "estimation/path_fit.h"

namespace gr::ntnpos {

/// Searches direction and Doppler together over a path's per-symbol gains, then fits the best
/// few cells. Only a first frame needs it: later ones start from the last.
class coarse_search {
public:
    explicit coarse_search(const path_model& model);

    /// Looks within `span_hz` of the Doppler at which the path's moments were taken.
    void run(path& one, const link_noise& noise, double span_hz, path_fit& fit);

private:
    struct cell {
        double column, row, frequency_hz = 0, score = 0;
    };

    void score_cells(const path& one, const link_noise& noise, double span_hz);
    bool are_neighbours(const cell& a, const cell& b) const;

    const path_model& d_model;
    double d_column_step, d_row_step, d_ambiguity_hz;
    std::vector<cell> d_cells;
    samples d_beam_gains; ///< For each cell, a unit vector over the symbols.
};

} // namespace gr::ntnpos
