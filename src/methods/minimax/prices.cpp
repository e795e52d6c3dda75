#include "methods/minimax/prices.hpp"

#include <algorithm>

#include "methods/minimax/descent.hpp"
#include "methods/minimax/performance.hpp"

namespace loopwright::internal::minimax {
namespace {

/// Empty for the search's own guards.
std::string name_of(const ActivePoint& site, const Setup& setup, const WorkingSet& set) {
  switch (site.kind) {
    case ActivePoint::Kind::kPhaseMargin:
    case ActivePoint::Kind::kGainMargin:
    case ActivePoint::Kind::kNearMiss:
      return site.index % 2 == 0 ? "phase_deg" : "gain_db";
    case ActivePoint::Kind::kBandwidth:
      return setup.margins.crossover_rad_s ? "crossover" : "";
    default:
      break;
  }
  if (!site.is_goal()) return "";
  const LoopGoal& goal = set.goals()[site.index];
  return goal.scope == LoopGoal::Scope::kTimesRadius ? "" : goal.name;
}

}  // namespace

std::vector<Price> prices(const Task& task, const Proposal& optimum) {
  const Setup& setup = task.setup;
  // Figures just under the true ones bring in every plant and peak that binds.
  constexpr double kUnder = 1e-3;
  WorkingSet set(task);
  const double violation = std::max(0.0, std::log(optimum.verification.worst_ratio));
  for (int round = 0; round < 4; ++round) {
    if (!set.absorb(optimum.verification, optimum.cost() - kUnder, violation - kUnder)) break;
  }
  Performance problem(task, set, {});
  Evaluation start = problem.admit(optimum.theta);
  if (!start.admissible) return {};
  Descent descent(problem, std::move(start));
  descent.run(optimum.met() ? 6 : 30, [] { return false; });

  // With nothing to optimise, the limits are the soft rows.
  const bool only_limits =
      std::ranges::none_of(setup.goals, [](const LoopGoal& goal) { return !goal.limit; }) &&
      setup.maximize == Maximize::kNothing;
  std::vector<Price> found;
  for (const ActivePoint& site : descent.binding()) {
    const std::string name = name_of(site, setup, set);
    if ((!site.hard && !only_limits) || name.empty() || site.value < violation - 0.01) continue;
    const bool is_own = site.is_goal() && site.index < std::ssize(setup.goals);
    const double w = site.where.imag();
    const Price price{is_own ? std::optional<std::size_t>(site.index) : std::nullopt,
                      name,
                      set.views()[site.plant].plant->name,
                      {w, w},
                      site.multiplier};
    const auto same = std::ranges::find_if(found, [&](const Price& other) {
      return other.goal == price.goal && other.name == name && other.plant == price.plant;
    });
    if (same == found.end()) {
      found.push_back(price);
    } else {
      same->band = {std::min(same->band.from, w), std::max(same->band.to, w)};
      same->multiplier += site.multiplier;
    }
  }
  return found;
}

}  // namespace loopwright::internal::minimax
