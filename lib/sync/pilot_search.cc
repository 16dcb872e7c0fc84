#include "sync/pilot_search.h"

#include "dsp/comb_transform.h"
#include "dsp/kernels.h"
#include "sync/frame_probe.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

constexpr int most_candidates = 6; // A frame and its ghosts; each costs two probes.
constexpr double weakest_candidate =
    0.3; // Of the best score; a comb's first ghost has 0.25 to 0.8.

int block_size(int fft_size) { return power_of_two_from(std::max(1024, 4 * fft_size)); }

} // namespace

pilot_search::pilot_search(const waveform& wave, const pilots& sent, double max_offset_hz)
    : d_fft_size(wave.fft_size), d_separation(static_cast<int>(sent.alias_samples / 2) + 1),
      d_bin_hz(wave.sample_rate_hz / block_size(d_fft_size)), d_forward(block_size(d_fft_size)),
      d_inverse(block_size(d_fft_size)) {
    const auto richest =
        std::max_element(sent.symbols.begin(), sent.symbols.end(),
                         [](const comb& a, const comb& b) { return 1.01 * a.energy < b.energy; });
    d_symbol_start = wave.symbol_starts[richest - sent.symbols.begin()];
    const int size = d_forward.inbuf_length();
    std::fill_n(d_forward.get_inbuf(), size, sample{});
    comb_transform(d_fft_size, sent.stride)
        .synthesize(d_forward.get_inbuf(), richest->values.data(), *richest, 0,
                    1 / std::sqrt(richest->energy) / size);
    d_forward.execute();
    for (int copy = 0; copy < 2; ++copy)
        d_template.insert(d_template.end(), d_forward.get_outbuf(), d_forward.get_outbuf() + size);
    for (const double trial_hz : trial_frequencies_hz(wave, max_offset_hz))
        d_shifts.push_back(static_cast<int>(std::lround(trial_hz / d_bin_hz)));
}

// The score is the correlation's power over the energy under the template: 1 on average for noise.
void pilot_search::score_block(const sample* stream, int count, sample dc) {
    const int size = d_forward.inbuf_length(), used = count + d_fft_size - 1;
    sample* block = d_forward.get_inbuf();
    std::transform(stream, stream + used, block, [&](sample value) { return value - dc; });
    std::fill(block + used, block + size, sample{});
    const double rounding = 1e-8 * kernels::energy(block, used) + 1e-30;
    double energy = 0;
    d_scale.resize(count);
    for (int k = 0; k < used; ++k) {
        energy += std::norm(complex(block[k]));
        if (const int start = k + 1 - d_fft_size; start >= 0) {
            d_scale[start] = static_cast<float>(1 / (energy + rounding));
            energy -= std::norm(complex(block[start]));
        }
    }
    d_forward.execute();
    d_score.assign(count, 0);
    d_best_shift.assign(count, 0);
    float* scores = d_score.data();
    int* best_shifts = d_best_shift.data();
    for (const int shift : d_shifts) {
        kernels::correlate(d_inverse.get_inbuf(), &d_template[-shift & (size - 1)],
                           d_forward.get_outbuf(), size);
        d_inverse.execute();
        const sample* match = d_inverse.get_outbuf();
        for (int k = 0; k < count; ++k) {
            const float score = (square(match[k].real()) + square(match[k].imag())) * d_scale[k];
            best_shifts[k] = score > scores[k] ? shift : best_shifts[k];
            scores[k] = std::max(scores[k], score);
        }
    }
}

std::vector<pilot_search::candidate> pilot_search::find(const sample* stream, std::int64_t starts,
                                                        sample dc) {
    // Only scores that may yet be candidates are kept, so memory does not grow with the period.
    std::vector<peak> peaks;
    double threshold = std::log(static_cast<double>(starts) * count_of(d_shifts));
    const auto drop = [&](auto is_out) {
        peaks.erase(std::remove_if(peaks.begin(), peaks.end(), is_out), peaks.end());
    };
    const std::int64_t step = d_forward.inbuf_length() - d_fft_size + 1;
    for (std::int64_t first = 0; first < starts; first += step) {
        const sample* block = stream + d_symbol_start + first;
        const int count = static_cast<int>(std::min(step, starts - first));
        if (kernels::energy(block, count + d_fft_size - 1) == 0) // A gap.
            continue;
        score_block(block, count, dc);
        for (int k = 0; k < count; ++k) {
            if (d_score[k] >= threshold) {
                peaks.push_back({first + k, d_score[k], d_best_shift[k]});
                threshold = std::max(threshold, weakest_candidate * d_score[k]);
            }
        }
    }
    drop([&](const peak& one) { return one.score < threshold; });

    std::vector<candidate> found;
    while (!peaks.empty() && count_of(found) < most_candidates) {
        const peak top =
            *std::max_element(peaks.begin(), peaks.end(),
                              [](const peak& a, const peak& b) { return a.score < b.score; });
        found.push_back({top.start, top.shift * d_bin_hz});
        drop([&](const peak& one) {
            return one.start >= top.start - d_separation && one.start < top.start + d_separation;
        });
    }
    return found;
}

} // namespace gr::ntnpos
