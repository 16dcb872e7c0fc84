// Sends an impulse through quadratic_channel, and prints the sample at which it arrives.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/ntnpos/quadratic_channel.h>
#include <gnuradio/top_block.h>

#include <algorithm>
#include <iostream>

int main() {
    gr::ntnpos::delay_coefficients link;
    link.delay_s = 2e-3;
    link.delay_rate = -2e-5;

    const auto top = gr::make_top_block("delay_an_impulse");
    const auto source = gr::blocks::vector_source_c::make({1, 0, 0, 0});
    const auto channel = gr::ntnpos::quadratic_channel::make(1e6, 2e9, link);
    const auto sink = gr::blocks::vector_sink_c::make();
    top->connect(source, 0, channel, 0);
    top->connect(channel, 0, sink, 0);
    top->run();

    const auto heard = sink->data();
    const auto weaker = [](gr_complex a, gr_complex b) { return std::abs(a) < std::abs(b); };
    std::cout << std::max_element(heard.begin(), heard.end(), weaker) - heard.begin() << "\n";
}
