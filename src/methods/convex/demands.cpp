#include "methods/convex/demands.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::internal::convex {
namespace {

/// Stability is the strict Re psi > 0; a generous limit on [S; T] makes it a closed cone.
constexpr double kLargestPeak = 100;
constexpr double kTailGain = 0.95 * Measured::kTrustedTailGain;

std::ptrdiff_t count_of(const LoopGoal& goal, Map map) {
  return std::ranges::count(goal.terms, map, &LoopGoal::Term::on);
}

bool is_open_loop(const LoopGoal& goal) {
  return count_of(goal, Map::kL) == std::ssize(goal.terms);
}

std::optional<std::string> objection(const LoopGoal& goal) {
  if (count_of(goal, Map::kTzw) > 0) {
    return fmt::format("goal '{}' is on Tzw; state it on S, T, KS or GS", goal.name);
  }
  if (count_of(goal, Map::kL) > 0 && !is_open_loop(goal)) {
    return fmt::format("goal '{}' joins L with closed-loop maps; give L a goal of its own",
                       goal.name);
  }
  return std::nullopt;
}

}  // namespace

std::vector<Demand> demands_of(const Setup& setup) {
  using Kind = Demand::Kind;
  std::vector<Demand> demands;
  const auto add = [&](Kind kind, Tier tier, LoopGoal goal, std::string name) {
    goal.name = std::move(name);
    demands.push_back({kind, tier, std::move(goal)});
  };

  LoopGoal stability = plain_goal(Map::kS, kLargestPeak);
  stability.terms.push_back({Map::kT, {}, 0});
  add(Kind::kClosedLoop, Tier::kStability, stability, "stability");
  add(Kind::kBeyondData, Tier::kStability, plain_goal(Map::kL, kTailGain),
      "the low loop gain beyond the data");

  for (const LoopGoal& goal : setup.goals) {
    add(is_open_loop(goal) ? Kind::kOpenLoop : Kind::kClosedLoop,
        goal.limit ? Tier::kHard : Tier::kSoft, goal, fmt::format("goal '{}'", goal.name));
  }
  const Margins& margins = setup.margins;
  if (margins.modulus) {
    add(Kind::kClosedLoop, Tier::kHard, plain_goal(Map::kS, 1 / *margins.modulus),
        "the modulus margin");
  }
  if (margins.disk) {
    add(Kind::kClosedLoop, Tier::kHard, plain_goal(Map::kS, 1 / *margins.disk, -0.5),
        "the disk margin");
  }
  if (setup.maximize == Maximize::kIntegralGain) {
    add(Kind::kIntegralGain, Tier::kSoft, plain_goal(Map::kS), "the integral gain");
  }
  return demands;
}

std::optional<std::string> two_uncertainties(const Setup& setup) {
  if (std::ranges::none_of(setup.plants, &Scenario::has_uncertain_inputs)) return std::nullopt;
  return "it takes uncertainty or input_uncertainty on a plant, not both; the default method does";
}

std::optional<std::string> unsupported(const Setup& setup) {
  if (std::optional<std::string> why = two_uncertainties(setup)) return why;
  for (const LoopGoal& goal : setup.goals) {
    if (std::optional<std::string> why = objection(goal)) return why;
  }
  if (setup.goals.empty() && !setup.margins.modulus && !setup.margins.disk) {
    return "there is nothing to tune for; add a [[goal]], or a modulus or disk margin";
  }
  return std::nullopt;
}

bool sees_reference(const LoopGoal& goal) {
  return count_of(goal, Map::kTyr) + count_of(goal, Map::kTur) + count_of(goal, Map::kTer) > 0;
}

}  // namespace loopwright::internal::convex
