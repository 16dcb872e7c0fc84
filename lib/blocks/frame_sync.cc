#include <gnuradio/ntnpos/frame_sync.h>

#include "blocks/file_sync.h"
#include "blocks/frame_tag.h"
#include "blocks/input_stream.h"
#include "blocks/radio_tags.h"
#include "blocks/scheduling.h"
#include "sync/frame_tracker.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>

namespace gr::ntnpos {
namespace {

constexpr std::size_t most_surrounds = 16; // More frames than a buffer usually holds.

/// All that is known of one stream, from its first sample to its last.
struct reception {
    reception(const link_network& net, const frame_sync::options& settings,
              std::shared_ptr<const sample_file> file, gr::logger_ptr logger)
        : tracker(net, settings.start_time_s, settings.max_frequency_offset_hz,
                  settings.own_waveform, std::move(file)),
          input(0, net.waveform.sample_rate_hz), radio(net.waveform, std::move(logger)) {}

    frame_tracker tracker;
    input_stream input;
    radio_tags radio;
    std::int64_t tags_read_to = 0; ///< The position of the first sample with unread tags.
};

class frame_sync_impl : public guarded<frame_sync> {
public:
    frame_sync_impl(const link_network& net, const options& settings,
                    const std::shared_ptr<const sample_file>& file)
        : gr::block("frame_sync", gr::io_signature::make(!file, !file, sizeof(sample)),
                    gr::io_signature::make(1, 1, net.waveform.fft_size * sizeof(sample))),
          d_network(net), d_settings(settings), d_file(file),
          d_now(std::in_place, net, settings, file, d_logger), d_fft_size(net.waveform.fft_size),
          d_symbols(count_of(net.waveform.symbol_starts)),
          d_skips(settings.skip_when_late && !file),
          d_searches_per_warning(std::llround(
              5 * net.waveform.sample_rate_hz / double(net.waveform.frame_period_samples) + 1)) {
        // To skip, it must be called while the output is full; so it never fills the last item.
        set_output_multiple(d_skips ? 1 : d_symbols);
        set_min_output_buffer(0, (d_symbols * d_fft_size > (1 << 20) ? 3 : 4) * (d_symbols + 2));
        set_tag_propagation_policy(TPP_DONT);
    }

    std::int64_t frames_found() const override { return d_found; }
    std::int64_t frames_skipped() const override { return d_skipped; }

    // What follows a stream's end is a new stream, as when a file is played again.
    bool start() override {
        if (d_now->tracker.finished())
            d_now.emplace(d_network, d_settings, d_file, d_logger);
        return guarded::start();
    }

    void forecast(int, gr_vector_int& required) override {
        if (!d_file)
            required[0] = d_now->tracker.wanted() > 0 && !upstream_is_done(*this, 0);
    }

    int general_work(int room, gr_vector_int& offered, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        return guard([&] {
            if (d_file)
                return step_until_a_frame(room);
            const int taken = take(static_cast<const sample*>(inputs[0]), offered[0]);
            if (d_now->tracker.wanted() > 0 && taken == offered[0] &&
                input_ends_after(*this, 0, taken))
                d_now->tracker.finish();
            const int produced = step(static_cast<sample*>(outputs[0]), room);
            consume(0, taken); // Only now, since the step read them where they lay.
            return produced;
        });
    }

private:
    // Feeds the tracker up to the next gap, if there is one.
    int take(const sample* samples, int offered) {
        auto& [tracker, input, radio, tags_read_to] = *d_now;
        if (tracker.wanted() == 0)
            return 0;
        std::int64_t lost = input.begin_work(*this, offered);
        std::int64_t count = std::min<std::int64_t>(offered, tracker.wanted());
        if (lost > 0)
            count = 0;
        const std::int64_t first_unread = tags_read_to;
        for (const gr::tag_t& tag : input.tags(*this, count)) {
            const auto offset = static_cast<std::int64_t>(tag.offset);
            const std::int64_t position = input.position() + offset;
            if (position < first_unread || offset > count)
                continue;
            tags_read_to = position + 1;
            if (const std::int64_t missing = radio.read(*this, tag, position); missing > 0) {
                lost = missing;
                count = offset;
            }
        }
        tracker.feed(samples, count);
        input.advance(count);
        if (lost > 0)
            tracker.insert_gap(lost);
        return static_cast<int>(count);
    }

    // A new one would cost as much as the probe, so those that no tag holds are used again.
    pmt::pmt_t unused_surround() {
        if (d_surrounds.empty() || d_surrounds.front().use_count() > 1)
            d_surrounds.push_back(
                pmt::make_c32vector(d_now->tracker.layout().surround_samples(), 0));
        else
            std::rotate(d_surrounds.begin(), d_surrounds.begin() + 1, d_surrounds.end());
        std::atomic_thread_fence(std::memory_order_acquire);
        if (d_surrounds.size() > most_surrounds)
            d_surrounds.erase(d_surrounds.begin());
        return d_surrounds.back();
    }

    int step(sample* windows, int room) {
        frame_tracker& tracker = d_now->tracker;
        if (tracker.finished())
            return WORK_DONE;
        if (tracker.wanted() > 0)
            return 0;
        const bool has_room = !d_skips || room > d_symbols;
        const pmt::pmt_t surround = d_file ? nullptr : unused_surround();
        std::size_t size;
        const std::optional<frame_header> header =
            surround && has_room
                ? tracker.step(windows, pmt::c32vector_writable_elements(surround, size))
                : tracker.step(nullptr, nullptr);
        if (!header) {
            if (tracker.fruitless_searches() == d_searches_per_warning)
                d_logger->warn("no frame in 5 s of samples; record some, and `ntnpos locate` will "
                               "name the likely cause");
            return 0;
        }
        ++d_found;
        d_skipped += !has_room;
        if (!has_room)
            return 0;
        add_item_tag(0, nitems_written(0), frame_tag_key(), to_frame_tag(*header),
                     d_file ? std::make_shared<stored_frame>(tracker.stored_frame()) : surround);
        return d_symbols;
    }

    // The scheduler lets a source that gives nothing wait for a quarter of a second.
    int step_until_a_frame(int room) {
        for (;; boost::this_thread::interruption_point())
            if (const int produced = step(nullptr, room))
                return produced;
    }

    link_network d_network;
    options d_settings;
    std::shared_ptr<const sample_file> d_file;
    std::optional<reception> d_now;
    std::vector<pmt::pmt_t> d_surrounds; ///< Oldest first.
    int d_fft_size, d_symbols;
    bool d_skips;
    std::int64_t d_searches_per_warning;
    std::atomic<std::int64_t> d_found{0}, d_skipped{0};
};

frame_sync::sptr make_checked(const link_network& net, const frame_sync::options& settings,
                              const std::shared_ptr<const sample_file>& file) {
    if (!(std::abs(settings.start_time_s) <= 1e6))
        throw std::invalid_argument("start_time_s counts from network time 0, within +-1e6 s");
    if (!(settings.max_frequency_offset_hz >= 0))
        throw std::invalid_argument("the largest frequency offset must not be negative");
    return gnuradio::make_block_sptr<frame_sync_impl>(net, settings, file);
}

} // namespace

frame_sync::sptr frame_sync::make(const network& net, const options& settings) {
    return make(as_links(net), settings);
}

frame_sync::sptr frame_sync::make(const link_network& net, const options& settings) {
    return make_checked(net, settings, nullptr);
}

frame_sync::sptr make_file_sync(const link_network& net, const frame_sync::options& settings,
                                int descriptor, const sample_file::format& stored) {
    return make_checked(net, settings, std::make_shared<const sample_file>(descriptor, stored));
}

} // namespace gr::ntnpos
