#include "sync/prefix_gate.h"

#include "dsp/kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::ntnpos {
namespace {

constexpr int bins_per_prefix = 4;
constexpr double opening_probability = 1e-3; // On noise. An opening costs time, nothing else.

} // namespace

prefix_gate::prefix_gate(const waveform& wave)
    : d_fft_size(wave.fft_size), d_frame_length(frame_length(wave)),
      d_bin_samples(2 * window_lead(wave) / bins_per_prefix) {
    for (std::size_t m = 0; d_bin_samples > 0 && m < wave.symbol_starts.size(); ++m)
        d_prefix_bins.push_back(wave.symbol_starts[m] / d_bin_samples - bins_per_prefix);
}

bool prefix_gate::opens(const sample* stream, std::int64_t starts) {
    if (d_bin_samples == 0)
        return true;
    const int places = static_cast<int>(starts / d_bin_samples);
    d_bins.resize(places + (d_frame_length - d_fft_size) / d_bin_samples);
    complex mean = 0;
    for (sample& bin : d_bins) {
        bin = kernels::inner_product(stream, stream + d_fft_size, d_bin_samples);
        mean += bin;
        stream += d_bin_samples;
    }
    mean /= count_of(d_bins);
    double variance = 0;
    for (const sample& bin : d_bins)
        variance += std::norm(complex(bin) - mean) / count_of(d_bins);
    if (!(variance > 1e-9 * std::norm(mean))) // Silence, or nothing but DC or a tone.
        return false;

    for (int b = 0; b + bins_per_prefix <= count_of(d_bins); ++b)
        d_bins[b] = std::accumulate(&d_bins[b], &d_bins[b] + bins_per_prefix, sample{});
    d_sums.assign(places, sample{});
    for (const int first : d_prefix_bins)
        for (int place = 0; place < places; ++place)
            d_sums[place] += d_bins[first + place];
    const double terms = bins_per_prefix * count_of(d_prefix_bins);
    const double threshold = terms * variance * std::log(places / opening_probability);
    return std::any_of(d_sums.begin(), d_sums.end(), [&](sample sum) {
        return std::norm(complex(sum) - terms * mean) > threshold;
    });
}

} // namespace gr::ntnpos
