#include "link/span_filter.h"

namespace gr::ntnpos {

void job_output::claim(sample_buffer& stream, std::int64_t end) {
    d_stream = &stream;
    d_own_begin = d_written_end = stream.end();
    stream.extend(std::max<std::int64_t>(end - stream.end(), 0));
    d_waiting.clear();
    d_waiting_values.clear();
}

void job_output::add(std::int64_t first, const sample* values, int count) {
    const auto before = [&](std::int64_t index) {
        return static_cast<int>(std::clamp<std::int64_t>(index - first, 0, count));
    };
    const int shared = before(d_own_begin), written = before(d_written_end);
    if (shared > 0) {
        d_waiting.emplace_back(first, shared);
        d_waiting_values.insert(d_waiting_values.end(), values, values + shared);
    }
    d_stream->add(first + shared, values + shared, written - shared);
    if (written == count)
        return;
    std::fill(d_stream->at(d_written_end), d_stream->at(first + written), sample{});
    std::copy(values + written, values + count, d_stream->at(first + written));
    d_written_end = first + count;
}

void job_output::add_the_rest() {
    const sample* values = d_waiting_values.data();
    for (const auto& [first, count] : d_waiting) {
        d_stream->add(first, values, count);
        values += count;
    }
}

void span_job::claim_output(sample_buffer& stream) {
    std::int64_t end = INT64_MIN;
    for (const span_taps::cluster& group : taps->clusters)
        end = std::max(end, group.end_of(blocks.back().first + blocks.back().count));
    out.claim(stream, end);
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
    d_sums.resize(std::max(count_of(d_sums), (clusters - 1) * d_size));
    const auto sum_of = [&](int c) {
        return c ? &d_sums[(c - 1) * d_size] : d_inverse.get_inbuf();
    };
    sample* input = d_forward.get_inbuf();
    const float* weights = job.weights.data();
    for (const auto& [first, count, terms] : job.blocks) {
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
            const span_taps::cluster& group = job.taps->clusters[c];
            job.out.add(first + group.first_lag, d_inverse.get_outbuf(), count + group.taps - 1);
        }
        weights += terms * nodes;
    }
}

} // namespace gr::ntnpos
