// A SoapySDR device for the tests: a cable from its transmitter to its receiver, with latency, a
// second oscillator, 12-bit samples and overflows. It shares no code with the module.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <random>

namespace {

using sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

constexpr double oscillator_error = -17e-6;
constexpr long overflow_every = 400000, overflow_loses = 5011;
constexpr std::size_t capacity = 1 << 18;
constexpr int reach = 12;

sample to_12_bits(sample value) {
    const auto one = [](float x) {
        return std::clamp(std::round(x * 2048), -2048.f, 2047.f) / 2048;
    };
    return {one(value.real()), one(value.imag())};
}

class loopback : public SoapySDR::Device {
public:
    // The latency differs on every run, as a USB radio's does.
    loopback() : cable(5000 + std::random_device()() % 60000) {}

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> getStreamFormats(int, size_t) const override {
        return {SOAPY_SDR_CF32};
    }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"BAND2", "LNAH"}; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e6, 60e6}}; }
    void setSampleRate(int, size_t, double rate) override { rate_hz = rate; }
    double getSampleRate(int, size_t) const override { return rate_hz; }
    void setFrequency(int, size_t, double frequency, const Kwargs&) override {
        carrier_hz = frequency;
    }
    size_t getStreamMTU(Stream*) const override { return 8192; }
    Stream* setupStream(int, const std::string&, const std::vector<size_t>&,
                        const Kwargs&) override {
        return reinterpret_cast<Stream*>(this);
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long timeout_us) override {
        std::unique_lock lock(mutex);
        if (!changed.wait_for(lock, std::chrono::microseconds(timeout_us),
                              [&] { return cable.size() < capacity; }))
            return SOAPY_SDR_TIMEOUT;
        const auto* in = static_cast<const sample*>(buffers[0]);
        std::transform(in, in + count, std::back_inserter(cable), to_12_bits);
        changed.notify_all();
        return static_cast<int>(count);
    }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&,
                   long timeout_us) override {
        std::unique_lock lock(mutex);
        if (next >= next_overflow) {
            next += overflow_loses;
            next_overflow += overflow_every;
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min<long>({static_cast<long>(count), 8192, next_overflow - next});
        if (!changed.wait_for(lock, std::chrono::microseconds(timeout_us),
                              [&] { return place_of(next + count) + reach + 1 < cable.size(); }))
            return SOAPY_SDR_TIMEOUT;
        std::generate_n(static_cast<sample*>(buffers[0]), count, [&] { return heard(next++); });
        const long used = static_cast<long>(place_of(next)) - reach;
        cable.erase(cable.begin(), cable.begin() + used);
        erased += used;
        changed.notify_all();
        return static_cast<int>(count);
    }

private:
    double place_of(long index) const {
        return index * (1 - oscillator_error) + 2 * reach - erased;
    }

    sample heard(long index) const {
        const double place = place_of(index);
        std::complex<double> sum;
        for (long k = static_cast<long>(place) - reach + 1; k <= place + reach; ++k) {
            const double x = M_PI * (place - k) + 1e-12;
            const double window = 0.42 + 0.5 * std::cos(x / reach) + 0.08 * std::cos(2 * x / reach);
            sum += std::complex<double>(cable[k]) * (window * std::sin(x) / x);
        }
        const double cycles = -carrier_hz * oscillator_error * index / rate_hz;
        return to_12_bits(sample(sum * std::polar(0.7, 2 * M_PI * cycles)));
    }

    std::mutex mutex;
    std::condition_variable changed;
    std::deque<sample> cable;
    long next = 0, next_overflow = overflow_every, erased = 0;
    double rate_hz = 0, carrier_hz = 0;
};

SoapySDR::KwargsList find(const Kwargs&) { return {{{"label", "test loopback"}}}; }
SoapySDR::Device* make(const Kwargs&) { return new loopback; }

const SoapySDR::Registry registration("ntnpos_loopback", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
