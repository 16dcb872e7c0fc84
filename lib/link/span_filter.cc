#include "link/span_filter.h"

namespace gr::ntnpos {

void span_job::add_to(sample_buffer& stream, int fft_size) const {
    const sample* from = out.data();
    for (const block& one : blocks) {
        for (const span_taps::cluster& group : taps->clusters) {
            stream.add(one.first + group.first_lag, from, one.count + group.taps - 1);
            from += fft_size;
        }
    }
}

void span_filter::find_responses(const span_taps& taps, int streams) {
    d_responses.resize(
        std::max(d_responses.size(), taps.clusters.size() * streams * taps.nodes * d_size));
    sample *response = d_responses.data(), *padded = d_forward.get_inbuf();
    const sample* values = taps.values.data();
    for (const span_taps::cluster& group : taps.clusters) {
        std::fill(padded + group.taps, padded + d_size, sample{});
        for (int k = 0; k < streams * taps.nodes; ++k, values += group.taps) {
            std::copy_n(values, group.taps, padded);
            d_forward.execute();
            response = std::copy_n(d_forward.get_outbuf(), d_size, response);
        }
    }
}

void span_filter::run(span_job& job, const std::vector<sample_buffer>& streams) {
    const int nodes = job.taps->nodes, clusters = count_of(job.taps->clusters);
    find_responses(*job.taps, count_of(streams));
    job.out.resize(std::max(job.out.size(), job.blocks.size() * clusters * d_size));
    sample *out = job.out.data(), *input = d_forward.get_inbuf();
    const float* weights = job.weights.data();
    for (const auto& [first, count, terms] : job.blocks) {
        const auto sum_of = [&](int c) { return c ? out + c * d_size : d_inverse.get_inbuf(); };
        std::fill(input + count, input + d_size, sample{});
        for (int stream = 0; stream < count_of(streams); ++stream) {
            std::copy_n(streams[stream].at(first), count, input);
            for (int power = 0; power < terms; ++power) {
                if (power > 0)
                    kernels::taper(input, nullptr, input, count, -1, 2.0 / count, 0);
                d_forward.execute();
                for (int c = 0; c < clusters; ++c)
                    kernels::blended_product(
                        sum_of(c), stream || power ? sum_of(c) : nullptr, d_forward.get_outbuf(),
                        &d_responses[(c * streams.size() + stream) * nodes * d_size],
                        weights + power * nodes, nodes, d_size);
            }
        }
        for (int c = 0; c < clusters; ++c) {
            if (c > 0)
                std::copy_n(sum_of(c), d_size, d_inverse.get_inbuf());
            d_inverse.execute();
            std::copy_n(d_inverse.get_outbuf(), count + job.taps->clusters[c].taps - 1,
                        out + c * d_size);
        }
        out += clusters * d_size;
        weights += terms * nodes;
    }
}

} // namespace gr::ntnpos
