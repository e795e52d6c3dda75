#include "methods/lmi/start.hpp"

#include "base/require.hpp"
#include "methods/lmi/gain_constraints.hpp"
#include "methods/method.hpp"
#include "methods/minimax/seeds.hpp"

namespace loopwright::internal::lmi {
namespace {

constexpr int kGuesses = 4;       ///< The best of these is taken, unless the user sets `starts`.
constexpr int kMostGuesses = 24;  ///< While none is stable.
constexpr double kSlow = 1e-2;    ///< A new integrator's speed, beside the slowest feature.

/// The size of each unknown's family, so that a projection treats kp, ki and kd alike.
Values family_sizes(const convex::LinearBasis& basis, const Values& x) {
  Values sizes(x.size());
  for (int k = 0; k < basis.size(); ++k) {
    for (int j = 0; j < basis.size(); ++j) {
      if (basis.parameter(j).family != basis.parameter(k).family) continue;
      sizes[k] = std::max(sizes[k], std::abs(x[j]));
    }
    if (sizes[k] == 0) sizes[k] = 1;
  }
  return sizes;
}

/// Lemma 1 forbids a change of rank on the way, so the integrators must be present from the start.
Values with_integrators(const Design& design, Values x) {
  if (design.integral.has_full_rank(x)) return x;
  const Setup& setup = design.task.setup;
  const Scenario& plant = setup.plants.front();
  const double w = plant.data ? plant.data->frequencies().front() : kSlow * setup.band.from;
  const PlantSample sample = plant.sample(setup.point(w));
  const ControllerSample K = design.task.structure->response(design.basis.theta(x), setup.point(w));
  return design.integral.nudged(std::move(x), Loop(sample, K).map(Map::kGS), w);
}

Proposal admitted(const Design& design, const Values& theta) {
  const Values x = with_integrators(design, design.basis.unknowns(theta));
  const std::optional<Values> inside =
      projected(design.constraints, x, family_sizes(design.basis, x));
  require(inside.has_value(), settings_of(design.task, "lmi").source,
          "no gains meet all the constraints of lmi and the parameters' bounds");
  return judge(design.task, design.basis.theta(*inside));
}

}  // namespace

Proposal find_start(const Design& design) {
  const Task& task = design.task;
  const minimax::SampledSet set(task);
  Random random(task.options.seed);
  const std::optional<Values> given = minimax::LoopShaper(task, set).from_user(random);
  Proposal best = admitted(design, given.value_or(design.basis.theta(Values(design.basis.size()))));
  if (given && is_stable(best)) return best;

  minimax::StartGenerator generator(task, set, random);
  const int wanted = task.options.starts > 0 ? task.options.starts : kGuesses;
  for (int k = 0; k < (is_stable(best) ? wanted : std::max(wanted, kMostGuesses)); ++k) {
    if (task.session.stopped() && (k > 0 || is_stable(best))) break;
    Proposal guess = admitted(design, generator.fresh());
    if (is_better(guess, best)) best = std::move(guess);
  }
  if (given && is_stable(best)) {
    best.warnings.emplace_back(
        "The given start is not stable within the constraints, so lmi began from one of its own.");
  }
  return best;
}

}  // namespace loopwright::internal::lmi
