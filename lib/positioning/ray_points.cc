#include "positioning/ray_points.h"

#include <algorithm>

namespace gr::ntnpos {
namespace {

namespace o = observed;
using Eigen::Vector3d;

constexpr double radians = pi / 180;

/// What one link tells of the position. What it did not measure is NaN, and so is all that follows
/// from that.
struct sighting {
    Vector3d source_m;
    double range_m;               ///< Less what is known of its delays, but for the clock.
    std::array<Vector3d, 2> rays; ///< As measured, and its mirror image behind the array.
};

double measured(const link_rows& link, int observable) {
    const bool is_used = std::count(link.used.begin(), link.used.end(), observable);
    return is_used ? link.values[observable] : NAN;
}

double or_zero(double value) { return std::isnan(value) ? 0 : value; }

double mean_of_known(const column_vector& values) {
    const auto known = std::max<Eigen::Index>(values.array().isFinite().count(), 1);
    return values.unaryExpr(&or_zero).sum() / static_cast<double>(known);
}

Vector3d direction_of(double azimuth_deg, double elevation_deg) {
    const complex level =
        std::polar(1.0, azimuth_deg * radians) * std::cos(elevation_deg * radians);
    return {level.real(), level.imag(), std::sin(elevation_deg * radians)};
}

std::array<Vector3d, 2> rays_of(const link_rows& link) {
    const Vector3d ray =
        direction_of(measured(link, o::azimuth_deg), measured(link, o::elevation_deg));
    const Eigen::Vector2d facing_deg = link.sent.orientation_deg.value_or(Eigen::Vector2d::Zero());
    const Vector3d front = direction_of(facing_deg[0], -facing_deg[1]);
    return {ray, ray - 2 * ray.dot(front) * front};
}

// The last receiver's variables give each link's known delays. If that is a reference receiver, it
// also sees what the network has wrong.
std::vector<sighting> sightings_of(const update_problem& problem, int links) {
    const int last = count_of(problem.links) - links;
    std::vector<sighting> all;
    column_vector believed_m(1), errors_m(links);
    matrix no_jacobian;
    for (int k = 0; k < links; ++k) {
        const link_rows &own = problem.links[k], &known = problem.links[last + k];
        linearize(known.sent, known.fixed, {}, believed_m, no_jacobian);
        const Vector3d line_m = known.fixed.segment<3>(variable::position) - own.sent.position_m;
        const double delay_m = believed_m[0] - line_m.norm();
        all.push_back(
            {own.sent.position_m, measured(own, o::pseudorange_m) - delay_m, rays_of(own)});
        errors_m[k] = last ? measured(known, o::pseudorange_m) - believed_m[0] : NAN;
    }
    const double common_m = mean_of_known(errors_m);
    for (int k = 0; k < links; ++k)
        all[k].range_m -= or_zero(errors_m[k] - common_m);
    return all;
}

// The clock is common to two pseudoranges, so their difference gives the distance.
double distance_by_range_m(const sighting& lead, const Vector3d& ray, const sighting& other) {
    const Vector3d baseline_m = lead.source_m - other.source_m;
    const double further_m = other.range_m - lead.range_m;
    const double distance_m =
        (baseline_m.squaredNorm() - square(further_m)) / (2 * (further_m - ray.dot(baseline_m)));
    return distance_m + further_m > 0 ? distance_m : NAN;
}

double distance_by_crossing_m(const sighting& lead, const Vector3d& ray, const sighting& other) {
    const Vector3d baseline_m = lead.source_m - other.source_m;
    const double cosine = ray.dot(other.rays[0]);
    return (cosine * other.rays[0] - ray).dot(baseline_m) / (1 - square(cosine));
}

double distance_by_ground_echo_m(const link_rows& link) {
    const double up = measured(link, o::elevation_deg) * radians;
    const double down = measured(link, o::ground_elevation_deg) * radians;
    const double mast_m = link.sent.position_m.z() - link.fixed[variable::ground_height];
    return -2 * mast_m / (std::tan(up) + std::tan(down)) / std::cos(up);
}

double miss_m(const Vector3d& point_m, const std::vector<sighting>& all, double height_m) {
    column_vector clocks_m(all.size());
    double sum_m = or_zero(std::abs(point_m.z() - height_m));
    for (int k = 0; k < count_of(all); ++k) {
        const Vector3d line_m = point_m - all[k].source_m;
        const auto aside_m = [&](const Vector3d& ray) {
            return (line_m - line_m.norm() * ray).norm();
        };
        sum_m += or_zero(std::min(aside_m(all[k].rays[0]), aside_m(all[k].rays[1])));
        clocks_m[k] = all[k].range_m - line_m.norm();
    }
    return sum_m + (clocks_m.array() - mean_of_known(clocks_m)).abs().unaryExpr(&or_zero).sum();
}

} // namespace

std::array<ray_point, 2> best_on_ray(const update_problem& problem, int links, int lead) {
    const std::vector<sighting> all = sightings_of(problem, links);
    const double height_m = problem.prior.mean[variable::position + 2];
    std::array<ray_point, 2> best;
    for (int side = 0; side < count_of(best); ++side) {
        const Vector3d &origin_m = all[lead].source_m, &ray = all[lead].rays[side];
        const auto consider = [&](double distance_m) {
            if (!(distance_m > nearest_fix_m && distance_m < farthest_fix_m))
                return;
            const Vector3d point_m = origin_m + distance_m * ray;
            if (const double miss = miss_m(point_m, all, height_m); miss < best[side].miss_m)
                best[side] = {point_m, miss};
        };
        for (const sighting& other : all)
            consider(distance_by_range_m(all[lead], ray, other));
        for (const sighting& other : all)
            consider(distance_by_crossing_m(all[lead], ray, other));
        consider((height_m - origin_m.z()) / ray.z());
        consider(distance_by_ground_echo_m(problem.links[lead]));
    }
    return best;
}

} // namespace gr::ntnpos
