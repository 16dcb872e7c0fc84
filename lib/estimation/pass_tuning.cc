#include "estimation/pass_tuning.h"

#include "link/links.h"

namespace gr::ntnpos {
namespace {

constexpr double widest_resampled_shift = 0.005; // Of the sample rate: 38 ppm on `sdr10`.

visit_order start(const link_list& links, const pass_tuning::levels& power, bool shares_tuning,
                  double undone_stretch = 0) {
    std::optional<double> tuning;
    for (link_state* link : links) {
        link->reducer.start_frame(link->groups, link->main(), tuning, undone_stretch);
        if (shares_tuning)
            tuning = links.front()->reducer.tuning();
    }
    return {links, power.noise, power.noise_floor};
}

} // namespace

visit_order pass_tuning::start_apart(const link_list& links, const levels& power) {
    return start(links, power, false);
}

// Empty if the stretch does no harm, or is more than the resampler can undo.
std::optional<double> pass_tuning::stretch_to_undo(const link_state& strongest,
                                                   double allowed_error) {
    const double tolerance = std::sqrt(allowed_error / strongest.power());
    if (strongest.groups.size() != 1 ||
        !(strongest.reducer.stretch_leakage(strongest.groups.front().strongest()) > tolerance) ||
        std::abs(strongest.reducer.tuning()) > widest_resampled_shift)
        return {};
    const waveform& wave = strongest.model.wave();
    const double stretch = strongest.model.shift(strongest.main()).stretch;
    if (!d_resampler)
        d_resampler.emplace(wave.fft_size, grid_edge(wave) + widest_resampled_shift);
    return d_resampler->prepare(stretch, tolerance) ? std::optional(stretch) : std::nullopt;
}

visit_order pass_tuning::start_shared(const link_list& links, const levels& power) {
    const link_state& strongest = *links.front();
    // The ICI of pilots that are all alike is no noise, and some models know no ICI.
    const bool shares = strongest.model.modelled().ici && !strongest.model.sent().all_alike;
    const visit_order plain = start(links, power, shares);
    d_resamples = false;
    if (!shares || plain.needs_no_subtraction())
        return plain;
    const std::optional<double> stretch = stretch_to_undo(strongest, power.allowed_error);
    if (!stretch)
        return plain;

    // Resampling pays only if it spares all the FFTs that take links out.
    const visit_order undone = start(links, power, shares, *stretch);
    d_resamples = undone.needs_no_subtraction();
    d_tuning = strongest.reducer.tuning();
    return d_resamples ? undone : start(links, power, shares);
}

const sample* pass_tuning::resampled(const sample* window) {
    return d_resamples ? d_resampler->resample(window, d_tuning) : window;
}

} // namespace gr::ntnpos
