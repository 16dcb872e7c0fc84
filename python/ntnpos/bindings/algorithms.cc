// The classes inside the blocks, for sweeps and bounds, which have no stream.
#include "bindings.h"

#include "dsp/kernels.h"
#include "estimation/band_nodes.h"
#include "estimation/estimator_lanes.h"
#include "pair/measurement.h"
#include "sync/frame_probe.h"

#include <ctime>

namespace gr::ntnpos {
namespace {

const sample* checked(const dense<sample>& windows, int frame_samples) {
    if (windows.size() != frame_samples)
        throw std::invalid_argument("a frame is symbols x fft_size samples");
    return windows.data();
}

using optional_samples = std::optional<dense<sample>>;

frame_samples checked(const frame_layout& layout, const dense<sample>& windows,
                      const optional_samples& surround) {
    if (surround && surround->size() != layout.surround_samples())
        throw std::invalid_argument("the surround is not that of these windows");
    return {checked(windows, layout.window_samples()), surround ? surround->data() : nullptr};
}

// Gives the observations, and the share of the samples that are clipped.
template <typename... Extra>
auto observing(frame_estimate (frame_estimator::*method)(const frame_samples&, const frame_header&,
                                                         Extra...)) {
    return [method](frame_estimator& self, const dense<sample>& windows,
                    const optional_samples& surround, const frame_header& header, Extra... extra) {
        const frame_samples frame = checked(self.layout(), windows, surround);
        const frame_estimate found = [&] {
            const py::gil_scoped_release unlocked;
            return (self.*method)(frame, header, extra...);
        }();
        return py::make_tuple(as_array(found.observations(self.network())), found.clipped_share);
    };
}

// Likewise for each of some frames, with all lanes at work.
py::list
estimate_all(estimator_lanes& self,
             const std::vector<std::tuple<dense<sample>, optional_samples, frame_header>>& frames) {
    std::vector<frame_estimate> found;
    try {
        const py::gil_scoped_release unlocked;
        for (const auto& [windows, surround, header] : frames)
            self.give(checked(self.layout(), windows, surround), header);
        while (self.waiting() > 0)
            found.push_back(self.take());
    } catch (...) {
        self.abandon();
        throw;
    }
    py::list all;
    for (const frame_estimate& one : found)
        all.append(py::make_tuple(as_array(one.observations(self.network())), one.clipped_share));
    return all;
}

// The model's response for one path, then its derivative by each free unknown, for the tests.
py::tuple path_response(const link_network& net, int link, signal_model which,
                        const unknowns& value, int nodes) {
    path_model model(net.waveform, net.links.at(link), which);
    model.start_frame(precompensation(net, net.links[link], 0), 0);
    const std::vector<int> free = model.free_unknowns(true);
    path_prediction predicted;
    const double lead = window_lead(net.waveform);
    model.predict(predicted, value, free, std::vector(model.symbols(), lead),
                  std::clamp(nodes, 2, most_nodes));
    const auto flat = [](const complex_matrix& values) {
        return py::array_t<complex>(values.size(), values.data());
    };
    py::dict derivatives;
    for (const int k : free)
        derivatives[py::int_(k)] = flat(predicted.by[k]);
    return py::make_tuple(flat(predicted.response), derivatives);
}

double thread_time_s() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

double bare_ffts_s(int size, int count) {
    fft::fft_complex_fwd transform(size);
    kernels::gaussian(transform.get_inbuf(), size, 0, 0, 1);
    const double start_s = thread_time_s();
    for (int k = 0; k < count; ++k)
        transform.execute();
    return thread_time_s() - start_s;
}

} // namespace

void bind_algorithms(py::module_& module) {
    using namespace py::literals;
    py::class_<frame_header>(module, "FrameHeader")
        .def(py::init<std::int64_t, double, double, double>(), "frame"_a, "offset_samples"_a,
             "frequency_hz"_a, "frequency_sigma_hz"_a)
        .def_readonly("frequency_hz", &frame_header::frequency_hz);
    py::class_<effects>(module, "Effects")
        .def(py::init(&effects_of))
        .def_readonly("slow_doppler", &effects::slow_doppler)
        .def_readonly("delay_drift", &effects::delay_drift)
        .def_readonly("ici", &effects::ici)
        .def_readonly("second_order", &effects::second_order);
    py::class_<frame_probe>(module, "FrameProbe")
        .def(py::init<const link_network&>())
        .def("find_frequency", [](frame_probe& self, const dense<sample>& windows,
                                  std::int64_t frame, double offset_samples, double max_offset_hz) {
            return self.find_frequency(checked(windows, self.frame_samples()), frame,
                                       offset_samples, max_offset_hz);
        });
    py::class_<frame_layout>(module, "FrameLayout")
        .def(py::init<const link_network&>())
        .def_property_readonly("margin", &frame_layout::margin)
        .def_property_readonly("length", &frame_layout::length)
        .def("split", [](const frame_layout& self, const dense<sample>& stretch) {
            py::array_t<sample> windows(self.window_samples()), surround(self.surround_samples());
            const sample* all = checked(stretch, self.length());
            self.split(
                windows.mutable_data(), surround.mutable_data(),
                [&](sample* out, int first, int count) { std::copy_n(all + first, count, out); });
            return py::make_tuple(windows, surround);
        });
    py::class_<frame_estimator>(module, "FrameEstimator")
        .def(py::init<const link_network&, signal_model, bool>())
        .def("reset", &frame_estimator::reset)
        .def("estimate", observing(&frame_estimator::estimate))
        .def("misspecified_bound", observing(&frame_estimator::misspecified_bound))
        .def("profile",
             [](frame_estimator& self, const dense<sample>& windows, const frame_header& header) {
                 return self.profile(checked(self.layout(), windows, {}), header);
             });
    py::class_<estimator_lanes>(module, "EstimatorLanes")
        .def(py::init<const link_network&, signal_model, bool, int>())
        .def("estimate", &estimate_all);
    module.def("pair_observations", [](const link_network& net, const dense<measurement>& item) {
        return as_array(from_pair(net, item.at(0)).observations(net));
    });
    module.def("path_response", &path_response);

    module.def("gaussian",
               [](int count, std::uint64_t first_index, std::uint64_t seed, double rms) {
                   py::array_t<sample> noise(count);
                   kernels::gaussian(noise.mutable_data(), count, first_index, seed, rms);
                   return noise;
               });
    module.def("instruction_set", &kernels::instruction_set);
    module.def("instruction_sets", &kernels::instruction_sets);
    module.def("bare_ffts_s", &bare_ffts_s, py::call_guard<py::gil_scoped_release>());
}

} // namespace gr::ntnpos
