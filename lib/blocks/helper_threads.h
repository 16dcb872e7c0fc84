// Threads that help a block's own with jobs that do not depend on each other.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::ntnpos {

class helper_threads {
public:
    /// Each of the `workers` has a number of its own; the caller's is 0.
    using job = std::function<void(int index, int worker)>;

    /// One for each core, up to as many as a block's own thread can keep busy.
    static int workers();

    ~helper_threads() { stop(); }

    /// Returns once `count` jobs are done. The caller takes part, and so never waits for a helper
    /// that has not begun. The threads start when they are first needed. It throws what a job
    /// threw.
    void run(int count, const job& each);

    void stop();

private:
    void take_part(std::unique_lock<std::mutex>& lock, int worker);

    std::vector<std::thread> d_threads;
    std::mutex d_mutex;
    std::condition_variable d_has_jobs, d_is_done;
    const job* d_job = nullptr;
    int d_count = 0, d_begun = 0, d_done = 0;
    std::exception_ptr d_failure;
    bool d_stops = false;
};

} // namespace gr::ntnpos
