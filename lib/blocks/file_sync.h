#pragma once

#include "sync/sample_file.h"

#include <gnuradio/ntnpos/frame_sync.h>

namespace gr::ntnpos {

/// A synchronizer with no input, which finds the frames in a file. It reads only what it probes.
///
/// Its items stay unwritten, so only an `estimator` may follow it. That reads each window from the
/// file when it needs it, which saves a copy of the frame that would not fit the cache.
/// A file waits for its reader, so it never skips a frame.
frame_sync::sptr make_file_sync(const link_network& net, const frame_sync::options& settings,
                                int descriptor, const sample_file::format& stored);

} // namespace gr::ntnpos
