#include "bounds/full_order.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "methods/ccl/inequalities.hpp"

namespace loopwright::internal::bounds {
namespace {

constexpr int kMostStates = 30;
constexpr int kRounds = 8;
constexpr double kPrice = 1e-4;
/// A weight's poles on the boundary move inside by this share of the lowest feature.
constexpr double kWeightDecay = 1e-5;
/// Two rounds must agree this well, and the bound is lowered by as much.
constexpr double kAgreement = 2e-4;
/// An optimum under this share of the achieved peak bounds nothing of use.
constexpr double kAllButZero = 1e-3;

/// No controller moves a weight's poles, and the inequalities need every such pole stable.
void damp_weights(WeightedPlant& weighted, double decay, double T) {
  auto own = weighted.system.A.bottomRightCorner(weighted.weight_states, weighted.weight_states);
  const auto on_boundary = [&](Complex x) { return lti::decay_rate(x, T) < decay; };
  if (own.size() == 0 || std::ranges::none_of(lti::eigenvalues(own), on_boundary)) return;
  own *= 1 - decay * T;
  own.diagonal().array() -= decay;
}

/// The frame that leaves the whole controller free.
lti::Realisation open_frame(const WeightedPlant& weighted) {
  const int size = weighted.controls + weighted.measurements;
  lti::MatrixXd D = lti::MatrixXd::Zero(size, size);
  D.topRightCorner(weighted.controls, weighted.controls).setIdentity();
  D.bottomLeftCorner(weighted.measurements, weighted.measurements).setIdentity();
  return ccl::constant_system(D);
}

std::variant<double, std::string> stacked_floor(const Task& task, const Scenario& plant,
                                                const LoopGoal& goal, double achieved) {
  auto built = weighted_plant(plant, goal, task.setup.sample_time);
  if (const auto* reason = std::get_if<std::string>(&built)) return *reason;
  auto& weighted = std::get<WeightedPlant>(built);
  if (!weighted.exact) return "a weight in s has no exact sampled form; write it in z";
  if (weighted.system.states() > kMostStates) {
    return fmt::format("plant and weights have {} states, and the limit is {}",
                       weighted.system.states(), kMostStates);
  }
  damp_weights(weighted, kWeightDecay * task.setup.band.from, task.setup.sample_time);
  const auto problem = ccl::static_problem(weighted, open_frame(weighted), task.setup);
  if (!problem) return "a pole at z = -1 leaves no continuous form";

  // The best X and Y may be infinite or span many decades, so each round is scaled by the one
  // before.
  const conic::Options options{.stop = [&] { return task.session.stopped(); }};
  ccl::Iterate scaled{problem->plant, lti::VectorXd::Ones(problem->plant.states())};
  double level = achieved;
  std::optional<double> before;
  for (int round = 0; round < kRounds && level > 1e-6 * achieved && !task.session.stopped();
       ++round) {
    const ccl::LeastLevel priced = ccl::least_level(scaled, level, kPrice, options);
    if (priced.scaled) scaled = *priced.scaled;
    if (priced.level > 0) level = std::clamp(priced.level, 0.03 * level, achieved);
    const std::optional<double> bound = ccl::least_level(scaled, level, 0, options).bound;
    if (bound && before && std::abs(*bound - *before) < kAgreement * *before) {
      const double least = std::min(*bound, *before) * (1 - kAgreement);
      if (least <= level) return least;
    }
    before = bound;
  }
  if (level <= kAllButZero * achieved)
    return "a controller of unlimited order and gain makes it all but zero";
  return "its inequalities could not be solved accurately";
}

}  // namespace

std::variant<double, std::string> full_order_floor(const Task& task, const Scenario& plant,
                                                   const LoopGoal& goal, double achieved) {
  if (goal.band.from > 0 || goal.band.to < lti::nyquist_frequency(task.setup.sample_time))
    return "it has a band";
  if (!(achieved > 0) || !std::isfinite(achieved)) return "its peak is zero or unbounded";
  if (!goal.sum) return stacked_floor(task, plant, goal, achieved);
  // A sum is at least the stack of its terms.
  LoopGoal stack = goal;
  stack.sum = false;
  return stacked_floor(task, plant, stack, achieved);
}

}  // namespace loopwright::internal::bounds
