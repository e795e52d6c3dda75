#include "methods/minimax/starts.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "problem/box/scheduled.hpp"

namespace loopwright::internal::minimax {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The wanted controller at a few points around the crossover.
struct Target {
  std::vector<Point> points;
  std::vector<Complex> shape;
  CMatrix direction;  ///< K is shape * direction.
  CMatrix scale;      ///< The natural size of each entry of K.
};

/// The inverse of G in units of `scale`, turned as near to real as it goes. Directions of G whose
/// squared gain is under `damping` are left out.
CMatrix even_inverse(const CMatrix& G, const CMatrix& scale, double damping) {
  CMatrix even = G;  // G in units that make its rows and columns alike.
  for (int k = 0; k < G.size(); ++k) even[k] *= scale(k % G.cols(), k / G.cols());
  CMatrix inverse = even.adjoint() * lti::inverse((even * even.adjoint()).add_identity(damping));
  Complex twice_phase = 0;
  for (int k = 0; k < inverse.size(); ++k) twice_phase += inverse[k] * inverse[k];
  return std::polar(1.0, -0.5 * std::arg(twice_phase)) * inverse;
}

/// A real matrix with about the directions of G's inverse, or random ones.
CMatrix draw_direction(const CMatrix& G, const CMatrix& scale, Random& random) {
  if (G.is_scalar()) return random.sign() * scale;
  CMatrix direction = even_inverse(G, scale, random.log_uniform(1e-3, 1));
  direction *= random.sign();
  const double noise = random.chance(0.5) ? 0 : random.log_uniform(0.1, 3);
  for (int k = 0; k < direction.size(); ++k) {
    direction[k] = scale[k] * (direction[k].real() + noise * random.normal()) / (1 + noise);
  }
  return direction;
}

Target draw_target(const CMatrix& G, const CMatrix& scale, double crossover, int integrators,
                   double T, Random& random) {
  const double corner = crossover * random.log_uniform(0.02, 2);
  const double lead = std::sqrt(random.log_uniform(0.5, 40));
  const int leads = random.chance(0.2) ? 2 : 1;
  const auto shape = [&](Complex s) {
    return std::pow(1.0 + corner / s, integrators) *
           std::pow((1.0 + s * lead / crossover) / (1.0 + s / (lead * crossover)), leads);
  };
  Target target;
  target.scale = scale;
  target.direction = draw_direction(G, target.scale, random);
  const double gain = random.log_uniform(0.25, 2.5) / std::abs(shape({0, crossover}));
  const Band band{crossover / 8, std::min(5 * crossover, 0.9 * lti::nyquist_frequency(T))};
  for (const double w : lti::log_spaced(band, 7)) {
    target.points.push_back(Point::at_frequency(w, T));
    target.shape.push_back(gain * shape({0, w}));
  }
  return target;
}

/// One damped Gauss-Newton step on the relative error to the target: exact for the linear
/// parameters, or, with `all`, cautious in every free parameter.
void fit_step(const Structure& structure, const Target& target, bool all, Values& theta) {
  std::vector<std::size_t> fitted;
  for (std::size_t k = 0; k < theta.size(); ++k) {
    const ParameterSpec& spec = structure.parameters()[k];
    if (!spec.fixed && (all || spec.linear)) fitted.push_back(k);
  }
  const auto n = static_cast<Index>(fitted.size());
  MatrixXd H = MatrixXd::Zero(n, n);
  VectorXd slope = VectorXd::Zero(n);
  std::vector<Complex> derivative(theta.size());
  std::vector<Index> touched;
  for (std::size_t p = 0; p < target.points.size(); ++p) {
    const ControllerSample now = structure.response(theta, target.points[p]);
    for (int k = 0; k < now.K.size() + now.F.size(); ++k) {
      const bool feedforward = k >= now.K.size();
      const int entry = k % now.K.size();
      const Complex weight = 1.0 / (target.shape[p] * target.scale[entry]);
      ControllerSample unit{CMatrix(now.K.rows(), now.K.cols()),
                            CMatrix(now.F.rows(), now.F.cols())};
      (feedforward ? unit.F : unit.K)[entry] = weight;
      std::ranges::fill(derivative, 0.0);
      structure.pull_back(theta, target.points[p], unit, derivative);
      const Complex error = weight * ((feedforward ? now.F : now.K)[entry] -
                                      target.shape[p] * target.direction[entry]);
      touched.clear();
      for (Index i = 0; i < n; ++i) {
        if (derivative[fitted[i]] != 0.0) touched.push_back(i);
      }
      for (const Index i : touched) {
        const Complex own = std::conj(derivative[fitted[i]]);
        slope[i] += (own * error).real();
        for (const Index j : touched) H(i, j) += (own * derivative[fitted[j]]).real();
      }
    }
  }
  VectorXd scale(n);
  for (Index i = 0; i < n; ++i) {
    const double size = structure.typical_size(theta, fitted[i]);
    H(i, i) = H(i, i) * (1 + 1e-9) + 0.3 / (size * size);
    scale[i] = H(i, i) > 0 ? 1 / std::sqrt(H(i, i)) : 0;
  }
  H = scale.asDiagonal() * H * scale.asDiagonal();
  H.diagonal().setOnes();
  const VectorXd step = scale.cwiseProduct(H.llt().solve(scale.cwiseProduct(slope)));
  if (!step.allFinite()) return;
  for (Index i = 0; i < n; ++i) {
    double& value = theta[fitted[i]];
    const bool by_ratio = !structure.parameters()[fitted[i]].linear && value != 0;
    value = by_ratio ? value * std::exp(std::clamp(-step[i] / value, -1.5, 1.5)) : value - step[i];
  }
  structure.clamp(theta);
}

}  // namespace

LoopShaper::LoopShaper(const Task& task, const SampledSet& set)
    : task_(&task),
      set_(&set),
      integrators_(integral_action(*task.structure, task.setup).order),
      crossovers_{task.setup.band.from / 10, 5 * task.setup.band.to} {
  crossovers_.to = std::min(crossovers_.to, 0.4 * lti::nyquist_frequency(task.setup.sample_time));
  for (const SampledSet::View& view : set.views()) {
    if (const std::optional<Measured>& data = view.plant->data) {
      crossovers_.from = std::max(crossovers_.from, 1.3 * data->band().from);
      crossovers_.to = std::min(crossovers_.to, 0.5 * data->band().to);
    } else {
      crossovers_.to = std::min(crossovers_.to, 2 / view.plant->model->longest_delay());
    }
  }
  if (task.setup.sample_time > 0 && task.setup.band.from == task.setup.band.to)
    crossovers_.from /= 30;
  crossovers_.from = std::min(crossovers_.from, 0.3 * crossovers_.to);
  if (task.setup.diagram) diagram_.emplace(*task.setup.diagram);
}

LoopShaper::Guess LoopShaper::guess(Random& random) const {
  // Sometimes far slower: a lightly damped plant may allow nothing else.
  const double slower = random.chance(0.1) ? random.log_uniform(1e-3, 1) : 1;
  const double crossover = slower * random.log_uniform(crossovers_.from, crossovers_.to);
  return {guess(crossover, random), crossover};
}

Values LoopShaper::guess(double crossover, Random& random) const {
  const SampledSet::View& view = set_->views()[random.index(set_->views().size())];
  const Scenario& plant = *view.plant;
  if (!diagram_) {
    const CMatrix G = plant.response(task_->setup.point(crossover));
    return shape(*task_->structure, view.idle.zeroed(G), view.idle.scale(G), crossover,
                 integrators_, random);
  }
  const auto shape_block = [&](const Structure& block, const CMatrix& G, double w) {
    return shape(block, G, natural_scale(G), w, integral_action(block, task_->setup).order, random);
  };
  Values theta = diagram_->guess(plant, crossover, shape_block, random);
  if (const auto* scheduled = dynamic_cast<const Scheduled*>(task_->structure.get()))
    theta = scheduled->constant(theta);
  task_->structure->clamp(theta);
  return theta;
}

Values LoopShaper::shape(const Structure& structure, const CMatrix& G, const CMatrix& scale,
                         double crossover, int integrators, Random& random) const {
  const Target target =
      draw_target(G, scale, crossover, integrators, task_->setup.sample_time, random);

  Values theta = structure.draw(crossover, lti::norm(target.scale), random);
  if (structure.description().type == ControllerType::kExpression && random.chance(0.7)) {
    for (int step = 0; step < 8; ++step) {
      fit_step(structure, target, false, theta);
      fit_step(structure, target, true, theta);
    }
  }
  fit_step(structure, target, false, theta);
  // The draw is in the units of the largest entry, and the damping leaves a trace of it in the
  // rest.
  if (!G.is_scalar()) fit_step(structure, target, false, theta);
  return theta;
}

std::vector<Values> LoopShaper::integral_guesses(Random& random) const {
  std::vector<Values> guesses;
  if (integrators_ != 1 || diagram_) return guesses;
  const Setup& setup = task_->setup;
  const SampledSet::View& view = set_->views().front();
  const CMatrix G = view.plant->response(setup.point(1e-3 * crossovers_.from));
  Target target{.scale = view.idle.scale(G)};
  target.direction = even_inverse(view.idle.zeroed(G), target.scale, 1e-12);
  for (int k = 0; k < target.direction.size(); ++k) {
    target.direction[k] = target.scale[k] * target.direction[k].real();
  }
  for (const double crossover : lti::log_spaced({1e-2 * crossovers_.from, crossovers_.to}, 12)) {
    target.points.clear();
    target.shape.clear();
    for (const double ratio : {0.1, 0.5, 2.0}) {
      target.points.push_back(setup.point(ratio * crossover));
      target.shape.emplace_back(1e-4, -1 / ratio);
    }
    guesses.push_back(task_->structure->draw(crossover, lti::norm(target.scale), random));
    // Each step is damped, and an ill-conditioned plant needs a close fit.
    for (int step = 0; step < 6; ++step) fit_step(*task_->structure, target, false, guesses.back());
  }
  return guesses;
}

std::optional<Values> LoopShaper::from_user(Random& random) const {
  const std::vector<ParameterSpec>& specs = task_->structure->parameters();
  if (std::ranges::none_of(specs,
                           [](const ParameterSpec& spec) { return spec.start && !spec.fixed; })) {
    return std::nullopt;
  }
  Values theta = guess(random).theta;
  for (std::size_t k = 0; k < specs.size(); ++k) theta[k] = specs[k].start.value_or(theta[k]);
  return theta;
}

}  // namespace loopwright::internal::minimax
