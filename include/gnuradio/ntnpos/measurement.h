// The stream item that goes from an estimator to the positioning sink.
#pragma once

#include <cstdint>

namespace gr::ntnpos {

/// What is measured of a link's first path, at `link_measurement::epoch_s`.
enum observable : int {
    lag_s,                  ///< Receiver clock less the time of sending, timing advance removed.
    lag_rate,               ///< Its slope: the effective Doppler.
    lag_acceleration_per_s, ///< Its second derivative.
    column_cosine,          ///< The ray's component along the array's columns.
    row_cosine,             ///< The ray's upward component.
    column_cosine_rate_per_s,
    row_cosine_rate_per_s,
    gain_rate_per_s, ///< Relative change of the amplitude, beams apart.
    observable_count
};

struct link_measurement {
    double epoch_s; ///< Receiver clock, less the frame's network time.
    double value[observable_count];
    double covariance[observable_count][observable_count]; ///< Zero where not measured.
    double strongest_lag_s;                                ///< The lag of the strongest path.
    double snr;              ///< The first path's energy over the noise power.
    double misfit;           ///< Share of that energy which neither model nor noise explains.
    double amplitude_misfit; ///< The part of that in the symbols' sizes: no phase noise causes it.
    double leftover_lag_s;   ///< How far an unresolved echo could have moved the lag.
    std::int32_t paths;      ///< 0 if the link was not detected.
    std::int32_t ambiguous;  ///< Another direction fits the frame as well.
    std::int32_t damaged_symbols;
    std::int32_t aliased; ///< The lag is off by a whole repeat of the comb.
};

/// The paper's four models, then the exact one.
enum class signal_model : std::int32_t { comm, slowd, ccfod_noici, ccfod, full };

struct measurement {
    std::int64_t frame;
    std::int32_t model;  ///< A signal_model.
    float clipped_share; ///< Samples at the rail; looked at only when the fit is poor.
    link_measurement bs;
    link_measurement satellite;
    double reserved[94]; ///< GNU Radio's buffers want items that divide a page.
};

static_assert(sizeof(measurement) == 2048);

} // namespace gr::ntnpos
