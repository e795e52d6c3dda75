#pragma once

#include "requirements/requirement.hpp"

namespace loopwright::internal {

/// One kind of requirement, with the ways in which a problem can ask for it.
struct RequirementKind {
  std::string name;   ///< Its key, or the value of `measure` or `maximize`.
  std::string label;  ///< For people.
  std::string unit;   ///< With a leading blank. A key in " rad/s" also takes text with a unit.
  MakeRequirement* make = nullptr;
  bool is_measure = false;
  std::optional<double> Margins::*margin = nullptr;
  std::optional<double> Poles::*pole = nullptr;  ///< A maximum if the name starts with "max".
  Maximize maximize = Maximize::kNothing;
};

const std::vector<RequirementKind>& requirement_kinds();
std::vector<std::string> measure_names();
/// Null if there is none of that name.
const RequirementKind* find_kind(const std::string& name);

/// The goals in their order, then the other limits, then the figure to maximise. They refer to the
/// setup. Throws `InputError`.
Requirements make_requirements(const Setup& setup);

/// The setup's goals, then the gains that stand for other requirements, each under its name.
std::vector<LoopGoal> goals_with_margins(const Setup& setup);

}  // namespace loopwright::internal
