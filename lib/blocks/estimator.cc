#include <gnuradio/ntnpos/estimator.h>

#include "blocks/frame_tag.h"
#include "blocks/scheduling.h"
#include "estimation/estimator_lanes.h"
#include "pair/measurement.h"

#include <gnuradio/io_signature.h>

namespace gr::ntnpos {
namespace {

class estimator_impl : public guarded<estimator> {
public:
    estimator_impl(const link_network& net, signal_model model, bool correct_cfo, int threads)
        : gr::sync_decimator(
              "estimator", gr::io_signature::make(1, 1, net.waveform.fft_size * sizeof(sample)),
              gr::io_signature::make(1, 1, sizeof(measurement)), net.waveform.symbol_starts.size()),
          d_lanes(net, model, correct_cfo, threads) {
        set_tag_propagation_policy(TPP_DONT);
        // Room for the sink's batch of 0.1 s. More would only add lag.
        set_min_output_buffer(0, d_lanes.layout().window_samples() > (1 << 16) ? 128 : 256);
        // GNU Radio sizes the input's buffer by this: two frames for each thread, and two more.
        if (threads > 1)
            set_relative_rate(1, decimation() * (threads + 1));
    }

    // The lanes read the frames where they lie, in the input's buffer. One frame is finished in
    // each call, which frees its room upstream at once, and never waits for the next.
    int work(int offered, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override {
        return guard([&] {
            while (d_lanes.waiting() < offered &&
                   give(static_cast<const sample*>(inputs[0]), d_lanes.waiting())) {
            }
            if (d_lanes.waiting() == 0)
                throw std::runtime_error("a frame's first window has no `frame` tag; connect the "
                                         "estimator to a frame_sync with the same scenario");
            const frame_estimate found = d_lanes.take();
            d_sources.pop_front();
            *static_cast<measurement*>(outputs[0]) = as_pair(d_lanes.network(), found);
            add_item_tag(0, nitems_written(0), observations_key(),
                         to_tag_value(found.observations(d_lanes.network())));
            return 1;
        });
    }

    // The buffer may be freed after this.
    bool stop() override {
        d_lanes.abandon();
        d_sources.clear();
        return true;
    }

private:
    // False if that frame of the input has no tag.
    bool give(const sample* windows, std::size_t frame) {
        get_tags_in_window(d_tags, 0, frame * decimation(), frame * decimation() + 1,
                           frame_tag_key());
        if (d_tags.empty())
            return false;
        const frame_header header = from_frame_tag(d_tags.front().value);
        const pmt::pmt_t& source = d_sources.emplace_back(d_tags.front().srcid);
        const auto* stored = dynamic_cast<const stored_frame*>(source.get());
        d_lanes.give({windows + frame * d_lanes.layout().window_samples(), surround_in(source),
                      stored ? &stored->read : nullptr},
                     header);
        return true;
    }

    // Windows that another block has tagged come without one.
    const sample* surround_in(const pmt::pmt_t& source) const {
        std::size_t size = 0;
        const sample* values =
            source && pmt::is_c32vector(source) ? pmt::c32vector_elements(source, size) : nullptr;
        return static_cast<int>(size) == d_lanes.layout().surround_samples() ? values : nullptr;
    }

    std::deque<pmt::pmt_t> d_sources; ///< Of the tags of the frames that the lanes hold.
    estimator_lanes d_lanes;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

estimator::sptr estimator::make(const network& net, signal_model model, bool correct_cfo) {
    return make(as_links(net), model, correct_cfo);
}

estimator::sptr estimator::make(const link_network& net, signal_model model, bool correct_cfo) {
    return make(net, model, correct_cfo, 1);
}

estimator::sptr estimator::make(const link_network& net, signal_model model, bool correct_cfo,
                                int threads) {
    if (threads < 1 || threads > most_threads)
        throw std::invalid_argument("an estimator takes 1 to " + std::to_string(most_threads) +
                                    " threads");
    return gnuradio::make_block_sptr<estimator_impl>(net, model, correct_cfo, threads);
}

} // namespace gr::ntnpos
