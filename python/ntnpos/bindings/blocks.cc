// The blocks as C++ makes them. The classes in blocks/ put a scenario in front of each.
#include "block_class.h"

#include "blocks/file_sync.h"
#include "blocks/scheduling.h"

#include <gnuradio/ntnpos/estimator.h>
#include <gnuradio/ntnpos/frame_sync.h>

// This header compiles only after those of the blocks.
#include <gnuradio/block_registry.h>

namespace gr::ntnpos {
namespace {

// A block's message queues are public, but the mutex that guards them is private, and no accessor
// takes it. An explicit instantiation is the one place where C++ lets such a member be named.
gr::thread::mutex& queue_mutex_of(gr::basic_block& block);

template <gr::thread::mutex gr::basic_block::* Member>
struct queue_mutex_access {
    friend gr::thread::mutex& queue_mutex_of(gr::basic_block& block) { return block.*Member; }
};
template struct queue_mutex_access<&gr::basic_block::mutex>;

// GNU Radio's Python side cannot see into another block's message queue.
std::size_t unread_messages(pmt::pmt_t subscribers) {
    std::size_t most = 0;
    for (; pmt::is_pair(subscribers); subscribers = pmt::cdr(subscribers)) {
        const pmt::pmt_t target = pmt::car(subscribers);
        const gr::basic_block_sptr block = global_block_registry.block_lookup(pmt::car(target));
        const gr::thread::scoped_lock lock(queue_mutex_of(*block));
        most = std::max(most, block->nmsgs(pmt::cdr(target)));
    }
    return most;
}

// One owner is the block's Python object; any other is a flowgraph.
bool is_in_flowgraph(const gr::basic_block& block) {
    return block.weak_from_this().use_count() > 1;
}

} // namespace

void bind_blocks(py::module_& module) {
    py::class_<frame_sync::options>(module, "SyncOptions")
        .def(py::init<double, double, bool, bool>());
    py::class_<sample_file::format>(module, "StoredSamples")
        .def(py::init<std::int64_t, std::int64_t, double>());
    block_class<frame_sync>(module, "FrameSync")
        .def(py::init(
            py::overload_cast<const link_network&, const frame_sync::options&>(&frame_sync::make)))
        .def(py::init(&make_file_sync))
        .def("failure", &failure_of<frame_sync>)
        .def("frames_found", &frame_sync::frames_found)
        .def("frames_skipped", &frame_sync::frames_skipped);

    block_class<estimator, gr::sync_decimator, gr::sync_block>(module, "Estimator")
        .def(py::init(
            py::overload_cast<const link_network&, signal_model, bool, int>(&estimator::make)))
        .def("failure", &failure_of<estimator>);
    module.attr("MOST_THREADS") = estimator::most_threads;

    module.def("unread_messages", &unread_messages);
    module.def("is_in_flowgraph", &is_in_flowgraph);
    module.def("upstream_is_done", &upstream_is_done);
}

} // namespace gr::ntnpos
