// Where Gauss-Newton starts when a station has measured a direction: positions in closed form.
#pragma once

#include "positioning/update.h"

#include <array>

namespace gr::ntnpos {

constexpr double nearest_fix_m = 0.1, farthest_fix_m = 1e5; ///< From a base station.

struct ray_point {
    Eigen::Vector3d position_m = Eigen::Vector3d::Constant(NAN);
    double miss_m = HUGE_VAL; ///< Summed over the measurements; infinite if there is no point.
};

/// The points that best fit the rest of a frame: on the ray that link `lead` measured, and on its
/// mirror image behind the array. The problem's rows are those of `links` links for each receiver.
std::array<ray_point, 2> best_on_ray(const update_problem& problem, int links, int lead);

} // namespace gr::ntnpos
