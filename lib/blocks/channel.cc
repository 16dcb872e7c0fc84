#include <gnuradio/ntnpos/channel.h>

#include "blocks/incoming_link.h"
#include "blocks/scheduling.h"
#include "blocks/silence.h"
#include "dsp/pilots.h"
#include "link/links.h"
#include "link/receiver_clock.h"

#include <gnuradio/io_signature.h>

#include <deque>
#include <mutex>
#include <utility>

namespace gr::ntnpos {
namespace {

// The grid's edge, with room for the satellite's precompensated Doppler.
double band_of(const waveform& wave) {
    const double grid = grid_edge(wave);
    if (grid > interpolator::widest_band)
        throw std::invalid_argument("the channel delays subcarriers only within +-0.45 of the "
                                    "sample rate; raise waveform.fft_size");
    return std::min(grid + 3e-5 * wave.carrier_hz / wave.sample_rate_hz, interpolator::widest_band);
}

gr::io_signature::sptr inputs_for(const link_network& net, bool per_element) {
    int ports = 0;
    for (const radio_link& link : net.links)
        ports += streams_of(link, per_element);
    return gr::io_signature::make(ports, ports, sizeof(sample));
}

/// What the setters have asked for.
struct controls {
    double cfo_ppm, clock_offset_s;
    std::optional<double> speed_mps{}, turn_rad_per_s{};
    std::vector<double> power_dbm{};
    std::vector<std::optional<bool>> blocked{};
};

class channel_impl : public guarded<channel>, public silence_skipper {
public:
    channel_impl(const link_network& net, const world& actual, double noise_power_mw,
                 std::uint64_t seed, bool per_element)
        : gr::block("channel", inputs_for(net, per_element),
                    gr::io_signature::make(1, 1, sizeof(sample))),
          d_network(net), d_world(actual), d_receiver(d_world.receiver),
          d_clock(actual.receiver.clock_offset_s, actual.receiver.cfo_ppm * 1e-6,
                  actual.receiver.cfo_rate_ppm_per_s * 1e-6,
                  {actual.receiver.wander_step_s, actual.receiver.wander_rates}),
          d_controls{actual.receiver.cfo_ppm, actual.receiver.clock_offset_s},
          d_clock_offset_s(actual.receiver.clock_offset_s),
          d_batch(white_noise::thermal(seed), std::sqrt(noise_power_mw), band_of(net.waveform)),
          d_phase_noise(actual.receiver.phase_noise_linewidth_hz, net.waveform.sample_rate_hz,
                        seed) {
        for (int link = 0, port = 0; link < count_of(net.links); ++link) {
            d_links.emplace_back(d_network, d_world, d_receiver, link, port, per_element, seed,
                                 band_of(net.waveform));
            port += streams_of(net.links[link], per_element);
            d_controls.power_dbm.push_back(actual.links[link].power_dbm);
            d_controls.blocked.emplace_back();
        }
        set_output_multiple(segment_samples);
        set_min_output_buffer(0, stream_buffer_items);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_truth_port);
    }

    void set_cfo_ppm(double cfo_ppm) override {
        set(d_controls.cfo_ppm, within(cfo_ppm, 1000, "cfo_ppm"));
    }
    void set_clock_offset_s(double clock_offset_s) override {
        set(d_controls.clock_offset_s, within(clock_offset_s, 1, "clock_offset_s"));
    }
    void set_bs_power_dbm(double power_dbm) override {
        set_power_dbm(first_of(link_kind::base_station, "base station"),
                      within(power_dbm, 300, "bs_power_dbm"));
    }
    void set_satellite_power_dbm(double power_dbm) override {
        set_power_dbm(first_of(link_kind::satellite, "satellite"),
                      within(power_dbm, 300, "satellite_power_dbm"));
    }
    void set_power_dbm(int link, double power_dbm) override {
        check_link_index(d_network, link);
        set(d_controls.power_dbm[link], within(power_dbm, 300, "power_dbm"));
    }
    void set_blocked(int link, std::optional<bool> blocked) override {
        check_link_index(d_network, link);
        set(d_controls.blocked[link], blocked);
    }
    void set_speed_mps(std::optional<double> speed_mps) override {
        check_motion(speed_mps, 300, "speed_mps");
        set(d_controls.speed_mps, speed_mps);
    }
    void set_steering_dps(std::optional<double> steering_dps) override {
        check_motion(steering_dps, 360, "steering_dps");
        set(d_controls.turn_rad_per_s,
            steering_dps ? std::optional(*steering_dps * pi / 180) : std::nullopt);
    }

    void forecast(int, gr_vector_int& required) override {
        for (const incoming_link& one : d_links)
            one.input().forecast(*this, required);
    }

    int general_work(int wanted, gr_vector_int& offered, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override {
        return guard([&] {
            for (incoming_link& one : d_links)
                one.input().begin_work(*this, offered, inputs);
            int produced = 0;
            while (!d_ended && produced + segment_samples <= wanted && prepare_segment())
                produced += add_segment(static_cast<sample*>(outputs[0]) + produced, produced);
            write_batch();
            for (incoming_link& one : d_links)
                one.input().end_work(*this);
            return d_ended && produced == 0 ? WORK_DONE : produced;
        });
    }

    bool stop() override {
        d_helpers.stop();
        d_batch.clear(); // A failure leaves it pointing into the output buffer.
        return true;
    }

private:
    static double within(double value, int limit, const std::string& name) {
        if (!(std::abs(value) <= limit))
            throw std::invalid_argument(name + " must be within +-" + std::to_string(limit));
        return value;
    }

    void check_motion(std::optional<double> value, int limit, const std::string& name) const {
        if (!value)
            return;
        within(*value, limit, name);
        for (const true_link& link : d_world.links)
            if (link.traced_paths)
                throw std::invalid_argument("traced paths hold only along their own track, so " +
                                            name + " cannot be set; leave it at None");
    }

    template <typename Value>
    void set(Value& control, const Value& value) {
        const std::lock_guard lock(d_controls_mutex);
        control = value;
    }

    int first_of(link_kind kind, const std::string& noun) const {
        for (int link = 0; link < count_of(d_links); ++link)
            if (d_network.links[link].kind == kind)
                return link;
        throw std::invalid_argument("there is no " + noun + " whose power could be set");
    }

    double reading_s(double k) const {
        return (static_cast<double>(d_next) + k) / d_network.waveform.sample_rate_hz;
    }

    /// The network time of the next output sample.
    double next_time_s() const { return reading_s(0) - d_clock.offset_at_reading_s(reading_s(0)); }

    /// How long after its time a frame begins to arrive, by the earliest and the latest path.
    std::pair<double, double> lags_s(std::int64_t frame) const {
        const double time_s = frame_time_s(d_network.waveform, frame);
        double earliest_s = INFINITY, latest_s = -INFINITY;
        for (int link = 0; link < count_of(d_links); ++link) {
            const double advance_s =
                precompensation(d_network, d_network.links[link], frame).delay_s;
            const auto [first_s, last_s] = d_links[link].delay_range_s(time_s);
            earliest_s = std::min(earliest_s, first_s - advance_s);
            latest_s = std::max(latest_s, last_s - advance_s);
        }
        return {earliest_s, latest_s};
    }

    void take_controls() {
        const std::lock_guard lock(d_controls_mutex);
        const bool has_begun = d_next > 0;
        // The paths are worked out a symbol and the filters' reach ahead, and that much must stand.
        const waveform& wave = d_network.waveform;
        const double ahead_s = (wave.fft_size + wave.prefix_lengths.front() + segment_samples / 4) /
                               wave.sample_rate_hz;
        d_receiver.steer(has_begun ? next_time_s() + ahead_s : 0, frame_time_s(wave, 1),
                         d_controls.speed_mps, d_controls.turn_rad_per_s);
        if (const double cfo = d_controls.cfo_ppm * 1e-6; cfo != d_clock.cfo())
            d_clock.set_cfo(cfo, reading_s(0));
        if (d_controls.clock_offset_s != d_clock_offset_s) {
            const double before_s = d_clock.offset_at_reading_s(reading_s(0));
            d_clock.step(d_controls.clock_offset_s - d_clock_offset_s);
            d_clock_offset_s = d_controls.clock_offset_s;
            const double jump_s = d_clock.offset_at_reading_s(reading_s(0)) - before_s;
            if (has_begun)
                d_mixer_cycles = std::remainder(d_mixer_cycles + wave.carrier_hz * jump_s, 1.0);
        }
        for (int link = 0; link < count_of(d_links); ++link) {
            d_links[link].set_power_dbm(d_controls.power_dbm[link]);
            d_links[link].set_blocked(d_controls.blocked[link]);
        }
    }

    void take_controls_between_frames() {
        if (next_time_s() < d_frame_end_s)
            return;
        write_batch();
        take_controls();
        const waveform& wave = d_network.waveform;
        for (; d_frame_end_s <= next_time_s(); ++d_ended_frames)
            d_frame_end_s = frame_time_s(wave, d_ended_frames) + lags_s(d_ended_frames).second +
                            frame_length(wave) / wave.sample_rate_hz;
    }

    /// The output samples [begin, end) that hold a frame by every path, and all that a
    /// synchronizer reads around it. Both lie on the grid of segments.
    std::pair<std::int64_t, std::int64_t> samples_around(std::int64_t frame) const {
        constexpr int guard_symbols = 4; // The synchronizer reads two beyond the links' spread.
        const waveform& wave = d_network.waveform;
        const double time_s = frame_time_s(wave, frame);
        const auto [earliest_s, latest_s] = lags_s(frame);
        const double start = (time_s + d_clock.offset_at_time_s(time_s)) * wave.sample_rate_hz;
        const double guard =
            d_network.arrival_spread_s * wave.sample_rate_hz + guard_symbols * wave.fft_size;
        const auto on_grid = [](double index) {
            return std::llround(std::floor(index / segment_samples)) * segment_samples;
        };
        return {on_grid(start + earliest_s * wave.sample_rate_hz - guard),
                on_grid(start + latest_s * wave.sample_rate_hz + frame_length(wave) + guard) +
                    segment_samples};
    }

    // Sample 0 always stays, since a receiver counts time from its first sample.
    void skip_to_next_frame() {
        while (d_next > 0 && d_next >= d_kept_end) {
            const auto [begin, end] = samples_around(d_kept_frames++);
            if (begin - d_next >= shortest_skip_samples) {
                write_batch();
                d_phase_noise.skip(d_next, begin - d_next);
                d_next = begin;
                d_follows_gap = true;
            }
            d_kept_end = end;
        }
    }

    void tag_time(int produced) {
        const double rate_hz = d_network.waveform.sample_rate_hz,
                     whole_s = std::floor(reading_s(0));
        const double fraction_s = (static_cast<double>(d_next) - whole_s * rate_hz) / rate_hz;
        add_item_tag(0, nitems_written(0) + produced, pmt::mp("rx_time"),
                     pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(whole_s)),
                                     pmt::from_double(fraction_s)));
    }

    // Call before the time jumps, since the lines keep all that lies within a batch.
    void write_batch() { d_batch.write(d_helpers, d_phase_noise); }

    bool prepare_segment() {
        if (d_batch.is_full())
            write_batch();
        take_controls_between_frames();
        if (d_skips_silence)
            skip_to_next_frame();
        const quadratic offset_s = quadratic::through(
            [&](double k) { return d_clock.offset_at_reading_s(reading_s(k)); }, segment_samples);
        bool ready = true;
        for (incoming_link& one : d_links)
            ready = one.prepare(*this, d_batch, d_next, offset_s, d_mixer_cycles) && ready;
        return ready;
    }

    int add_segment(sample* out, int produced) {
        int count = segment_samples;
        for (const incoming_link& one : d_links)
            count = std::min(count, one.samples_before_end());
        d_ended = count < segment_samples;
        if (produced == 0)
            tag_if_resumed(*this, d_next, d_network.waveform.sample_rate_hz);
        if (d_skips_silence && count > 0 && (std::exchange(d_follows_gap, false) || d_next == 0))
            tag_time(produced);

        d_batch.add_segment(out, d_next, count);
        for (incoming_link& one : d_links)
            one.add_to(d_batch, *this, count, produced);
        d_next += count;
        publish_truth();
        return count;
    }

    // At mid-frame: before any fix of the frame, and only for frames that are really sent.
    void publish_truth() {
        const waveform& wave = d_network.waveform;
        const double now_s = next_time_s();
        const double half_frame_s = frame_length(wave) / wave.sample_rate_hz / 2;
        for (; frame_time_s(wave, d_frame) + half_frame_s <= now_s; ++d_frame) {
            const double time_s = frame_time_s(wave, d_frame);
            const motion state = d_receiver.at(time_s);
            const std::pair<const char*, pmt::pmt_t> fields[] = {
                {"frame", pmt::from_long(d_frame)},
                {"time_s", pmt::from_double(time_s)},
                {"position_m", pmt::init_f64vector(3, state.position_m.data())},
                {"speed_mps", pmt::from_double(d_receiver.speed_mps(time_s))},
                {"clock_offset_s", pmt::from_double(d_clock.offset_at_time_s(time_s))},
                {"cfo_ppm", pmt::from_double(d_clock.cfo_at(time_s) * 1e6)},
                {"velocity_mps", pmt::init_f64vector(3, state.velocity_mps.data())}};
            pmt::pmt_t record = pmt::make_dict();
            for (const auto& [key, value] : fields)
                record = pmt::dict_add(record, pmt::mp(key), value);
            message_port_pub(d_truth_port, record);
        }
    }

    const pmt::pmt_t d_truth_port = pmt::mp("truth");
    link_network d_network;
    world d_world;
    receiver_motion d_receiver;
    receiver_clock d_clock;
    std::mutex d_controls_mutex;
    controls d_controls;
    double d_clock_offset_s;   ///< The control's value that the clock has.
    double d_mixer_cycles = 0; ///< What keeps the carrier's phase through the clock's steps.
    std::int64_t d_ended_frames = 0;
    double d_frame_end_s = -INFINITY;  ///< When the next frame will have arrived by every path.
    std::deque<incoming_link> d_links; // A deque, since they cannot move.
    helper_threads d_helpers;
    segment_batch d_batch;
    phase_noise d_phase_noise;
    std::int64_t d_next = 0, d_frame = 0;
    std::int64_t d_kept_frames = 0, d_kept_end = 0; ///< How far the silence has been judged.
    bool d_ended = false, d_follows_gap = false;
};

} // namespace

channel::sptr channel::make(const link_network& net, const world& actual, double noise_power_mw,
                            std::uint64_t seed, bool per_element) {
    check_links(net);
    check_world(net, actual);
    return gnuradio::make_block_sptr<channel_impl>(net, actual, noise_power_mw, seed, per_element);
}

} // namespace gr::ntnpos
