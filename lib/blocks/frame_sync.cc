#include <gnuradio/ntnpos/frame_sync.h>

#include "blocks/frame_tag.h"
#include "blocks/scheduling.h"
#include "sync/frame_tracker.h"

#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::ntnpos {
namespace {

/// Turns a radio's `rx_time` tags into counts of lost samples. Only their differences count: a
/// radio's clock starts anywhere, often at zero, and must not override the user's start time.
class gap_finder {
public:
    explicit gap_finder(double sample_rate_hz) : d_sample_rate_hz(sample_rate_hz) {}

    std::int64_t samples_lost_before(const gr::tag_t& tag) {
        if (!pmt::is_tuple(tag.value) || pmt::length(tag.value) != 2)
            return 0;
        const pmt::pmt_t whole = pmt::tuple_ref(tag.value, 0), part = pmt::tuple_ref(tag.value, 1);
        const bool is_count =
            pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
        if (!is_count || !pmt::is_real(part))
            return 0;
        const mark now{tag.offset, pmt::to_uint64(whole), pmt::to_double(part)};
        const std::optional<mark> last = std::exchange(d_last, now);
        if (!last)
            return 0;
        const double elapsed_s =
            static_cast<double>(static_cast<std::int64_t>(now.seconds - last->seconds)) +
            (now.fraction_s - last->fraction_s);
        if (!(elapsed_s > 0 && elapsed_s < 86400)) // The clock was set, and nothing was lost.
            return 0;
        return std::llround(elapsed_s * d_sample_rate_hz) -
               static_cast<std::int64_t>(now.item - last->item);
    }

private:
    struct mark {
        std::uint64_t item, seconds;
        double fraction_s;
    };

    double d_sample_rate_hz;
    std::optional<mark> d_last;
};

class frame_sync_impl : public guarded<frame_sync> {
public:
    frame_sync_impl(const network& net, const options& settings)
        : gr::block("frame_sync", gr::io_signature::make(1, 1, sizeof(sample)),
                    gr::io_signature::make(1, 1, net.waveform.fft_size * sizeof(sample))),
          d_tracker(net, settings.start_time_s, settings.max_frequency_offset_hz,
                    settings.own_waveform),
          d_gaps(net.waveform.sample_rate_hz), d_fft_size(net.waveform.fft_size),
          d_symbols(count_of(net.waveform.symbol_starts)), d_skips(settings.skip_when_late),
          d_searches_per_warning(std::llround(
              5 * net.waveform.sample_rate_hz / double(net.waveform.frame_period_samples) + 1)) {
        // To skip, it must be called while the output is full; so it never fills the last item.
        set_output_multiple(d_skips ? 1 : d_symbols);
        set_min_output_buffer(0, (d_symbols * d_fft_size > (1 << 20) ? 3 : 4) * (d_symbols + 2));
        set_tag_propagation_policy(TPP_DONT);
    }

    std::int64_t frames_found() const override { return d_found; }
    std::int64_t frames_skipped() const override { return d_skipped; }

    void forecast(int, gr_vector_int& required) override {
        required[0] = d_tracker.wanted() > 0 && !upstream_is_done(*this, 0);
    }

    int general_work(int room, gr_vector_int& offered, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        return guard([&] {
            const int taken = take(static_cast<const sample*>(inputs[0]), offered[0]);
            if (d_tracker.wanted() > 0 && taken == offered[0] && input_ends_after(*this, 0, taken))
                d_tracker.finish();
            consume(0, taken);
            if (d_tracker.finished())
                return static_cast<int>(WORK_DONE);
            return d_tracker.wanted() > 0 ? 0 : step(static_cast<sample*>(outputs[0]), room);
        });
    }

private:
    int take(const sample* input, int offered) {
        const std::uint64_t first = nitems_read(0);
        std::int64_t count = std::min<std::int64_t>(offered, d_tracker.wanted());
        get_tags_in_range(d_tags, 0, std::max(first, d_tags_read), first + count,
                          pmt::mp("rx_time"));
        for (const gr::tag_t& tag : d_tags) {
            d_tags_read = tag.offset + 1;
            if (const std::int64_t lost = d_gaps.samples_lost_before(tag); lost > 0) {
                count = static_cast<std::int64_t>(tag.offset - first);
                d_tracker.feed(input, count);
                d_tracker.insert_gap(lost);
                return static_cast<int>(count);
            }
        }
        d_tracker.feed(input, count);
        return static_cast<int>(count);
    }

    int step(sample* windows, int room) {
        const bool has_room = !d_skips || room > d_symbols;
        const std::optional<frame_header> header = d_tracker.step(has_room ? windows : nullptr);
        if (!header) {
            if (d_tracker.fruitless_searches() == d_searches_per_warning)
                d_logger->warn("no frame in 5 s of samples; record some, and `ntnpos locate` will "
                               "name the likely cause");
            return 0;
        }
        ++d_found;
        d_skipped += !has_room;
        if (!has_room)
            return 0;
        add_item_tag(0, nitems_written(0), frame_tag_key(), to_frame_tag(*header));
        return d_symbols;
    }

    frame_tracker d_tracker;
    gap_finder d_gaps;
    std::vector<gr::tag_t> d_tags;
    std::uint64_t d_tags_read = 0;
    int d_fft_size, d_symbols;
    bool d_skips;
    std::int64_t d_searches_per_warning;
    std::atomic<std::int64_t> d_found{0}, d_skipped{0};
};

} // namespace

frame_sync::sptr frame_sync::make(const network& net, const options& settings) {
    if (!(std::abs(settings.start_time_s) <= 1e6))
        throw std::invalid_argument("start_time_s counts from network time 0, within +-1e6 s");
    if (!(settings.max_frequency_offset_hz >= 0))
        throw std::invalid_argument("the largest frequency offset must not be negative");
    return gnuradio::make_block_sptr<frame_sync_impl>(net, settings);
}

} // namespace gr::ntnpos
