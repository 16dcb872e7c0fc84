// The measurement function and the update, for batches of frames. The shapes are those of
// `Transmitters`, `StateLayout` and `Batch` in Python, which alone call these.
#include "bindings.h"

#include "positioning/ray_points.h"

namespace gr::ntnpos {
namespace {

using by_rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using shape = std::vector<py::ssize_t>;

template <typename T = double>
dense<T> field(const py::handle& owner, const char* name) {
    return owner.attr(name).cast<dense<T>>();
}

void require(const py::array& array, const shape& wanted) {
    if (shape(array.shape(), array.shape() + array.ndim()) != wanted)
        throw std::invalid_argument("an array of the solver has the wrong shape");
}

class transmitters {
public:
    explicit transmitters(const py::handle& all)
        : d_position(field(all, "position_m")), d_velocity(field(all, "velocity_mps")),
          d_acceleration(field(all, "acceleration_mps2")), d_advance(field(all, "advance_m")),
          d_orientation(field(all, "orientation_deg")),
          d_middle_s(all.attr("middle_s").cast<double>()),
          d_carrier_hz(all.attr("carrier_hz").cast<double>()) {}

    py::ssize_t frames() const { return d_position.shape(0); }
    py::ssize_t links() const { return d_position.shape(1); }

    believed_transmitter at(py::ssize_t frame, py::ssize_t link) const {
        std::optional<Eigen::Vector2d> orientation_deg;
        if (link < d_orientation.shape(0))
            orientation_deg.emplace(d_orientation.data(link));
        return {Eigen::Vector3d(d_position.data(frame, link)),
                Eigen::Vector3d(d_velocity.data(frame, link)),
                Eigen::Vector3d(d_acceleration.data(frame, link)),
                d_advance.at(frame, link),
                orientation_deg,
                d_middle_s,
                d_carrier_hz};
    }

private:
    dense<double> d_position, d_velocity, d_acceleration, d_advance, d_orientation;
    double d_middle_s, d_carrier_hz;
};

// `variables` is (receivers, frames, links, variables).
py::tuple linearize_all(const py::handle& sent_by, const dense<double>& variables,
                        const std::vector<int>& varied, int count) {
    const transmitters sent(sent_by);
    const py::ssize_t receivers = variables.shape(0), frames = sent.frames(), links = sent.links();
    require(variables, {receivers, frames, links, variable::count});
    dense<double> values(shape{receivers, frames, links, count});
    dense<double> jacobians(shape{receivers, frames, links, count, count_of(varied)});
    column_vector own(count);
    matrix jacobian;
    for (py::ssize_t k = 0; k < receivers * frames * links; ++k) {
        linearize(sent.at(k / links % frames, k % links),
                  link_variables(variables.data() + k * variable::count), varied, own, jacobian);
        std::copy_n(own.data(), count, values.mutable_data() + k * count);
        by_rows::Map(jacobians.mutable_data() + k * jacobian.size(), count, jacobian.cols()) =
            jacobian;
    }
    return py::make_tuple(values, jacobians);
}

class batch_rows {
public:
    explicit batch_rows(const py::handle& batch)
        : sent(batch.attr("transmitters")), used(field<bool>(batch, "used")),
          d_values(field(batch, "values")), d_sigmas(field(batch, "sigmas")),
          d_correlation(field(batch, "correlation")) {}

    /// All but the whiteners, which only a fit needs.
    void fill(update_problem& problem, py::ssize_t frame) const {
        const py::ssize_t count = used.shape(3);
        each_link(problem, [&](link_rows& rows, py::ssize_t receiver, py::ssize_t link) {
            rows.sent = sent.at(frame, link);
            rows.values = column_vector::Map(d_values.data(frame, receiver, link), count);
            rows.used.clear();
            for (int k = 0; k < count; ++k)
                if (used.at(frame, receiver, link, k))
                    rows.used.push_back(k);
        });
    }

    void add_whiteners(update_problem& problem, py::ssize_t frame) const {
        const py::ssize_t count = used.shape(3);
        each_link(problem, [&](link_rows& rows, py::ssize_t receiver, py::ssize_t link) {
            const auto sigmas = column_vector::Map(d_sigmas.data(frame, receiver, link), count);
            const auto shares =
                by_rows::Map(d_correlation.data(frame, receiver, link), count, count);
            rows.whitener = whitener_of(sigmas(rows.used), shares(rows.used, rows.used));
        });
    }

    const transmitters sent;
    const dense<bool> used;

private:
    template <typename Visit>
    void each_link(update_problem& problem, Visit visit) const {
        for (int place = 0; place < count_of(problem.links); ++place)
            visit(problem.links[place], place / sent.links(), place % sent.links());
    }

    dense<double> d_values, d_sigmas, d_correlation;
};

update_problem problem_of(const py::handle& layout, const dense<double>& mean,
                          const dense<double>& root) {
    const auto fixed = field(layout, "fixed"), mapping = field(layout, "mapping");
    const py::ssize_t size = mapping.shape(3);
    require(mean, {size});
    require(root, {size, size});
    update_problem problem;
    problem.varied = flattened(field<int>(layout, "varied"));
    problem.by_doppler_alone = flattened(field<int>(layout, "by_doppler_alone"));
    problem.prior = {column_vector::Map(mean.data(), size), by_rows::Map(root.data(), size, size)};
    for (py::ssize_t receiver = 0; receiver < fixed.shape(0); ++receiver)
        for (py::ssize_t link = 0; link < fixed.shape(1); ++link) {
            link_rows& rows = problem.links.emplace_back();
            rows.fixed = link_variables(fixed.data(receiver, link));
            rows.mapping = by_rows::Map(mapping.data(receiver, link), mapping.shape(2), size);
        }
    return problem;
}

py::tuple descend_all(const py::handle& batch, const dense<double>& starts,
                      const dense<double>& prior_mean, const dense<double>& prior_root,
                      int most_steps, double longest) {
    const batch_rows rows(batch);
    update_problem problem = problem_of(batch.attr("layout"), prior_mean, prior_root);
    const py::ssize_t frames = rows.sent.frames(), links = rows.sent.links();
    const py::ssize_t size = prior_mean.size();
    require(starts, {frames, size});
    dense<bool> is_sound(frames);
    dense<double> states(shape{frames, size}), roots(shape{frames, size, size});
    dense<double> residuals(shape(rows.used.shape(), rows.used.shape() + rows.used.ndim()));
    dense<double> chi_squares(frames), dilutions(shape{frames, links});
    for (py::ssize_t frame = 0; frame < frames; ++frame) {
        rows.fill(problem, frame);
        rows.add_whiteners(problem, frame);
        const state_update found =
            descend(problem, column_vector::Map(starts.data(frame), size), most_steps, longest);
        is_sound.mutable_at(frame) = found.is_sound;
        chi_squares.mutable_at(frame) = found.chi_square;
        std::copy_n(found.state.data(), size, states.mutable_data(frame));
        by_rows::Map(roots.mutable_data(frame), size, size) = found.root;
        std::copy_n(found.residuals.data(), found.residuals.size(), residuals.mutable_data(frame));
        std::copy_n(found.dilution.data(), links, dilutions.mutable_data(frame));
    }
    return py::make_tuple(is_sound, states, roots, residuals, chi_squares, dilutions);
}

// The points are (sides, frames, 3), and their misses (sides, frames).
py::tuple best_on_rays(const py::handle& batch, const dense<int>& leads) {
    const batch_rows rows(batch);
    const py::object layout = batch.attr("layout"), prior = layout.attr("prior");
    update_problem problem =
        problem_of(layout, field(prior, "mean"), field(prior, "information_root"));
    const py::ssize_t frames = rows.sent.frames(), sides = 2;
    require(leads, {frames});
    dense<double> points_m(shape{sides, frames, 3}), misses_m(shape{sides, frames});
    for (py::ssize_t frame = 0; frame < frames; ++frame) {
        rows.fill(problem, frame);
        const auto best = best_on_ray(problem, int(rows.sent.links()), leads.at(frame));
        for (int side = 0; side < sides; ++side) {
            std::copy_n(best[side].position_m.data(), 3, points_m.mutable_data(side, frame));
            misses_m.mutable_at(side, frame) = best[side].miss_m;
        }
    }
    return py::make_tuple(points_m, misses_m);
}

} // namespace

void bind_positioning(py::module_& module) {
    module.def("linearize", &linearize_all);
    module.def("descend", &descend_all);
    module.def("best_on_rays", &best_on_rays);
    module.attr("FIX_DISTANCES_M") = py::make_tuple(nearest_fix_m, farthest_fix_m);
}

} // namespace gr::ntnpos
