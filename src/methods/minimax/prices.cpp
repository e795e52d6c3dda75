#include "methods/minimax/prices.hpp"

#include <algorithm>

#include "methods/minimax/descent.hpp"
#include "methods/minimax/performance.hpp"

namespace loopwright::internal::minimax {
namespace {

/// Empty for the search's own guards.
std::string name_of(const ActivePoint& site, const Requirements& requirements,
                    const SampledSet& set) {
  if (site.requirement >= 0)
    return requirements[site.requirement]->limit ? requirements[site.requirement]->name : "";
  if (!site.is_goal()) return "";
  const LoopGoal& goal = set.goals()[site.index];
  return goal.scope == LoopGoal::Scope::kTimesRadius ? "" : goal.name;
}

/// How far its rows move when its limit does, against rows that are plain logarithms.
double row_per_percent(const Requirement& requirement) {
  constexpr double kStep = 1.001;
  const std::optional<double> at_limit = requirement.exact_row(*requirement.limit);
  return at_limit
             ? (*requirement.exact_row(kStep * *requirement.limit) - *at_limit) / std::log(kStep)
             : 1;
}

}  // namespace

std::vector<Price> prices(const Task& task, const Proposal& optimum) {
  const Setup& setup = task.setup;
  // Figures just under the true ones bring in every plant and peak that binds.
  constexpr double kUnder = 1e-3;
  SampledSet set(task);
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
  const bool only_limits = setup.has_only_limits();
  std::vector<Price> found;
  for (const ActivePoint& site : descent.binding()) {
    const std::string name = name_of(site, problem.requirements(), set);
    if ((!site.hard && !only_limits) || name.empty() || site.value < violation - 0.01) continue;
    const bool is_own = site.is_goal() && site.index < std::ssize(setup.goals);
    std::optional<std::size_t> goal =
        is_own ? std::optional<std::size_t>(site.index) : std::nullopt;
    if (site.requirement >= 0) goal = problem.requirements()[site.requirement]->goal;
    const double multiplier =
        site.multiplier *
        (site.requirement >= 0 ? row_per_percent(*problem.requirements()[site.requirement]) : 1);
    const double w = site.where.imag();
    const Price price{goal, name, set.views()[site.plant].plant->name, {w, w}, multiplier};
    const auto same = std::ranges::find_if(found, [&](const Price& other) {
      return other.goal == price.goal && other.name == name && other.plant == price.plant;
    });
    if (same == found.end()) {
      found.push_back(price);
    } else {
      same->band = {std::min(same->band.from, w), std::max(same->band.to, w)};
      same->multiplier += multiplier;
    }
  }
  return found;
}

}  // namespace loopwright::internal::minimax
