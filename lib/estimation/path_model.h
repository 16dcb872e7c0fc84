// From a path's unknowns to what each symbol should show, under one row of effects.h.
#pragma once

#include "dsp/comb_transform.h"
#include "estimation/effects.h"
#include "estimation/path.h"
#include "link/geometry.h"

namespace gr::ntnpos {

/// `foreign` is a transmitter that is not ours: one antenna, and a clock of its own.
enum class link_kind { bs, satellite, foreign };

class path_model {
public:
    /// A symbol's gain (for a path gain of 1) and delay, with their derivatives.
    struct prediction {
        complex gain;
        complex carrier; ///< The gain's phase, without the beam.
        double delay_samples;
        std::array<complex, unknown::count> gain_by;
        unknowns delay_by;
    };

    path_model(const network& net, link_kind kind, signal_model model);

    /// `removed_rate` is the CFO that a modem would have taken out before a simple model's fit.
    void start_frame(const light_time& precompensated, double removed_rate);

    const waveform& wave() const { return d_wave; }
    const pilots& sent() const { return d_pilots; }
    const effects& modelled() const { return d_effects; }
    const antenna_array& array() const { return d_array; }
    link_kind kind() const { return d_kind; }
    int symbols() const { return count_of(d_times_s); }

    /// The middle of each window, from the middle of the frame.
    const std::vector<double>& times_s() const { return d_times_s; }
    double middle_s() const { return d_middle_s; }
    double duration_s() const { return d_duration_s; }

    /// The unknowns that this model fits; the gain comes last.
    std::vector<int> free_unknowns(bool with_second_order) const;

    /// The frequency that a change of the rate by 1 takes off the comb's middle.
    double rate_to_hz() const;
    double precompensated_rate() const { return d_precompensated.rate; }
    double carrier_rate(const unknowns& value) const;
    double drift(const unknowns& value) const;

    /// How far into its window a symbol starts.
    double delay_samples(const unknowns& value, int symbol) const;
    doppler shift(const unknowns& value) const;

    /// The gain is for moments taken at `reference`, when the path's delay was `delay_then`.
    void predict(prediction& out, const unknowns& value, int symbol, double reference,
                 double delay_then) const;

    /// The beam's gain toward a direction, and its derivatives by the two cosines.
    std::array<complex, 3> beam_gain(int symbol, double column, double row) const;

private:
    double curvature(const unknowns& value) const;
    double drift_time_s(int symbol) const;

    waveform d_wave;
    pilots d_pilots;
    antenna_array d_array;
    link_kind d_kind;
    effects d_effects;
    bool d_stretch;
    int d_lead;
    std::vector<double> d_times_s;
    double d_middle_s, d_duration_s, d_middle_subcarrier = 0;
    light_time d_precompensated;
    double d_removed_rate = 0;
    mutable std::vector<complex> d_column_phases, d_row_phases;
};

} // namespace gr::ntnpos
