#include "blocks/helper_threads.h"

#include <algorithm>
#include <utility>

namespace gr::ntnpos {

int helper_threads::workers() {
    constexpr unsigned most_workers = 4;
    static const auto count = std::clamp(std::thread::hardware_concurrency(), 1u, most_workers);
    return static_cast<int>(count);
}

void helper_threads::take_part(std::unique_lock<std::mutex>& lock, int worker) {
    while (d_begun < d_count) {
        const int index = d_begun++;
        lock.unlock();
        std::exception_ptr failure;
        try {
            (*d_job)(index, worker);
        } catch (...) {
            failure = std::current_exception();
        }
        lock.lock();
        d_failure = d_failure ? d_failure : failure;
        if (++d_done == d_count)
            d_is_done.notify_one();
    }
}

void helper_threads::run(int count, const job& each) {
    while (count > 1 && static_cast<int>(d_threads.size()) < workers() - 1) {
        d_threads.emplace_back([this, worker = static_cast<int>(d_threads.size()) + 1] {
            for (std::unique_lock lock(d_mutex); !d_stops; take_part(lock, worker))
                d_has_jobs.wait(lock, [&] { return d_stops || d_begun < d_count; });
        });
    }
    std::unique_lock lock(d_mutex);
    d_job = &each;
    d_count = count;
    d_begun = d_done = 0;
    if (count > 1)
        d_has_jobs.notify_all();
    take_part(lock, 0);
    d_is_done.wait(lock, [&] { return d_done == d_count; });
    if (d_failure)
        std::rethrow_exception(std::exchange(d_failure, nullptr));
}

void helper_threads::stop() {
    {
        const std::lock_guard lock(d_mutex);
        d_stops = true;
    }
    d_has_jobs.notify_all();
    for (std::thread& one : d_threads)
        one.join();
    d_threads.clear();
    d_stops = false;
}

} // namespace gr::ntnpos
