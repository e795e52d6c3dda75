#include "methods/convex/answer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "methods/exchange.hpp"

namespace loopwright::internal::convex {
namespace {

constexpr int kMostConfirmations = 13;
/// How far a verified soft goal may lie above the bound on the grid.
constexpr double kGridSlack = 1e-4;
/// On each side of a binding frequency: they reach halfway to its neighbours.
constexpr int kFinerPoints = 8;
constexpr double kFinerStep = 0.004;
constexpr std::size_t kNamedObstacles = 3;

Promise promise_of(const Design& design) {
  return {
      .objective = design.tier == Tier::kSoft ? design.value * (1 + kGridSlack) : lti::kInfinity,
      .limits = design.feasible() ? 1 : lti::kInfinity};
}

std::string describe_obstacles(const Task& task, const ConeGrid& grid, const Design& design) {
  std::vector<std::string> phrases;
  for (const Design::Obstacle& obstacle : design.obstacles) {
    std::string phrase = "the bounds on the parameters";
    if (obstacle.demand) {
      Band band{obstacle.w, obstacle.w};
      for (const Design::Obstacle& other : design.obstacles) {
        if (other.demand != obstacle.demand || other.plant != obstacle.plant) continue;
        band = {std::min(band.from, other.w), std::max(band.to, other.w)};
      }
      phrase = fmt::format("{} on '{}' {} rad/s", grid.demands()[*obstacle.demand].goal.name,
                           task.setup.plants[obstacle.plant].name,
                           band.to > 1.02 * band.from
                               ? fmt::format("from {:.3g} to {:.3g}", band.from, band.to)
                               : fmt::format("at {:.3g}", band.from));
    }
    if (phrases.size() < kNamedObstacles && std::ranges::find(phrases, phrase) == phrases.end()) {
      phrases.push_back(std::move(phrase));
    }
  }
  return phrases.empty() ? "" : fmt::format(" It is blocked by {}.", fmt::join(phrases, "; "));
}

bool maximises(const Task& task, const Design& design) {
  return task.setup.maximize == Maximize::kIntegralGain && design.tier == Tier::kSoft;
}

}  // namespace

Design sharpen(const Task& task, ConeProgram& program, const Design& rough) {
  Design design = program.solve_from(rough, kFinalTolerance);
  if (task.options.grid) return design;
  const double nyquist = lti::nyquist_frequency(task.setup.sample_time);
  bool added = false;
  for (const Design::Obstacle& obstacle : design.obstacles) {
    if (!obstacle.demand || task.setup.plants[obstacle.plant].data ||
        program.grid().demands()[*obstacle.demand].kind != Demand::Kind::kClosedLoop) {
      continue;
    }
    for (int k = -kFinerPoints; k <= kFinerPoints; ++k) {
      const double w = std::min(obstacle.w * (1 + kFinerStep * k), nyquist);
      added = program.grid().add_frequency(obstacle.plant, w) || added;
    }
  }
  if (!added) return design;
  Design finer = program.solve_from(design, kFinalTolerance);
  finer.trace.insert(finer.trace.begin(), design.trace.begin(), design.trace.end());
  return finer;
}

Answer confirm(const Task& task, ConeProgram& program, Design design) {
  Proposal proposal;
  const auto solve = [&](int round) {
    if (round > 0) design = program.solve_from(design, kFinalTolerance);
    return program.fraction().theta(design.x);
  };
  const auto absorb = [&](Proposal verified) {
    proposal = std::move(verified);
    const bool hopeless = design.tier == Tier::kStability && !design.feasible();
    return !hopeless && !task.options.grid &&
           program.grid().absorb(proposal.verification, promise_of(design));
  };
  Exchange{kMostConfirmations, solve, absorb}.run(task);
  return {std::move(design), std::move(proposal)};
}

Proposal conclude(const Task& task, const ConeProgram& program, Answer answer,
                  const std::string& remedy) {
  const Design& design = answer.design;
  Proposal& proposal = answer.proposal;
  if (maximises(task, design)) {
    proposal.details.emplace_back("bound", 1 / design.value);
  } else if (design.tier != Tier::kStability) {
    proposal.details.emplace_back(design.tier == Tier::kSoft ? "bound" : "hard_ratio",
                                  design.value);
  }
  proposal.details.emplace_back("samples", static_cast<double>(program.grid().sites().size()));

  const bool cut_short = task.session.timed_out() || task.session.interrupted();
  if (!design.feasible() && !cut_short) {
    proposal.ending = Ending::kInfeasible;
    proposal.trouble.push_back(fmt::format(
        "The convex problem is infeasible: {}.{} This controller comes closest. {}",
        design.tier == Tier::kStability
            ? "none of its controllers is shown to stabilise every plant"
            : fmt::format("the hard limits would have to be {:.4g} times as wide", design.value),
        describe_obstacles(task, program.grid(), design), remedy));
  } else if (design.feasible() && !proposal.met() && task.options.grid) {
    proposal.trouble.emplace_back(
        "The design holds on the given grid, but not between or beyond its points. Leave the grid "
        "out to have frequencies added where they are needed.");
  }
  return std::move(proposal);
}

void extend_trace(const Task& task, const Design& design, std::vector<double>& trace) {
  for (const double value : design.trace) {
    trace.push_back(maximises(task, design) ? 1 / value : value);
  }
}

bool stabilises(const Task& task, const lti::Model& K) {
  return std::ranges::all_of(task.setup.plants, [&](const Scenario& plant) {
    return assess_stability(plant, K).stable_if_extended;
  });
}

}  // namespace loopwright::internal::convex
