#include <algorithm>

#include "methods/lp/design.hpp"
#include "methods/lp/lp.hpp"

namespace loopwright::internal::lp {
namespace {

/// With more unknowns than this a start is no longer cheap, and a coarse grid no longer holds it.
constexpr int kMostUnknowns = 12;

/// The largest low-frequency gain within the problem's margins, or within ordinary ones.
Plan starting_plan(const Samples& samples) {
  const Task& task = samples.task();
  Plan plan = make_plan(task, {});
  if (plan.lines.margin < 0.3 || plan.lines.margin > 0.95) {
    Choices ordinary;
    ordinary.margin = 0.6;
    ordinary.alpha = 70 * kDegree;
    plan = make_plan(task, ordinary);
  }
  plan.margin_is_free = false;
  plan.crossover.reset();
  plan.efforts = efforts_of(samples, {});
  return plan;
}

/// The highest frequency at which the first plant's loop gain is 1 or more.
std::optional<double> last_crossover(const Samples& samples, const Values& x) {
  const Curve& plant = samples.plants()->front();
  for (std::size_t k = plant.G.length(); k-- > 0;) {
    const Complex K = combine(&plant.grid->phi[k * (x.size() + 1)], x);
    if (lti::magnitude(plant.G.entry(k, 0) * K) >= 1) return plant.grid->w[k];
  }
  return std::nullopt;
}

/// Adds a start with the other parameters held for a crossover near w, and returns its crossover.
std::optional<double> add_start(const Task& task, double w, std::vector<Values>& found) {
  const Values held = held_values(task, w);
  if (convex::LinearBasis(*task.structure, held).size() > kMostUnknowns || obstacle(task, held)) {
    return std::nullopt;
  }
  const Samples samples(task, held, Resolution::kCoarse);
  const Design design = find_design(samples, starting_plan(samples));
  if (!design.outcome.solved()) return std::nullopt;
  found.push_back(samples.basis().theta(design.outcome.x));
  return last_crossover(samples, design.outcome.x);
}

}  // namespace

std::vector<Values> starts(const Task& task) {
  std::vector<Values> found;
  if (!task.setup.is_siso()) return found;
  try {
    const std::optional<double> crossover = add_start(task, task.setup.band.centre(), found);
    if (crossover && !task.structure->is_linear()) add_start(task, *crossover, found);
  } catch (const InputError&) {
    // The held values give no proper controller; the search draws its own.
    return found;
  }
  return found;
}

}  // namespace loopwright::internal::lp
