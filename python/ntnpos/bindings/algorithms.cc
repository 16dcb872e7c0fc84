// The classes inside the blocks, for sweeps and bounds, which have no stream.
#include "bindings.h"

#include "dsp/kernels.h"
#include "estimation/frame_estimator.h"
#include "sync/frame_probe.h"

#include <chrono>

namespace gr::ntnpos {
namespace {

const sample* checked(const dense<sample>& windows, int frame_samples) {
    if (windows.size() != frame_samples)
        throw std::invalid_argument("a frame is symbols x fft_size samples");
    return windows.data();
}

template <typename... Extra>
auto measuring(measurement (frame_estimator::*method)(const sample*, const frame_header&,
                                                      Extra...)) {
    return [method](frame_estimator& self, const dense<sample>& windows, const frame_header& header,
                    Extra... extra) {
        const sample* data = checked(windows, self.frame_samples());
        py::array_t<measurement> out(1);
        measurement* result = out.mutable_data();
        {
            const py::gil_scoped_release unlocked;
            *result = (self.*method)(data, header, extra...);
        }
        return out;
    };
}

double bare_ffts_s(int size, int count) {
    fft::fft_complex_fwd transform(size);
    kernels::gaussian(transform.get_inbuf(), size, 0, 0, 1);
    const auto start = std::chrono::steady_clock::now();
    for (int k = 0; k < count; ++k)
        transform.execute();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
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
        .def(py::init<const network&>())
        .def("find_frequency", [](frame_probe& self, const dense<sample>& windows,
                                  std::int64_t frame, double offset_samples, double max_offset_hz) {
            return self.find_frequency(checked(windows, self.frame_samples()), frame,
                                       offset_samples, max_offset_hz);
        });
    py::class_<frame_estimator>(module, "FrameEstimator")
        .def(py::init<const network&, signal_model, bool>())
        .def("reset", &frame_estimator::reset)
        .def("estimate", measuring(&frame_estimator::estimate))
        .def("misspecified_bound", measuring(&frame_estimator::misspecified_bound))
        .def("profile",
             [](frame_estimator& self, const dense<sample>& windows, const frame_header& header) {
                 return self.profile(checked(windows, self.frame_samples()), header);
             });

    module.def("gaussian",
               [](int count, std::uint64_t first_index, std::uint64_t seed, double rms) {
                   py::array_t<sample> noise(count);
                   kernels::gaussian(noise.mutable_data(), count, first_index, seed, rms);
                   return noise;
               });
    module.def("instruction_set", &kernels::instruction_set);
    module.def("bare_ffts_s", &bare_ffts_s);
}

} // namespace gr::ntnpos
