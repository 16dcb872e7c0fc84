#pragma once

#include <mutex>
#include <string>

namespace gr::ntnpos {

/// A block that ends its flowgraph when its work fails, and remembers why.
class fallible {
public:
    /// Empty unless the block has failed.
    std::string failure() const {
        const std::lock_guard lock(d_failure_mutex);
        return d_failure;
    }

protected:
    void set_failure(const std::string& reason) {
        const std::lock_guard lock(d_failure_mutex);
        d_failure = reason;
    }

private:
    mutable std::mutex d_failure_mutex;
    std::string d_failure;
};

} // namespace gr::ntnpos
