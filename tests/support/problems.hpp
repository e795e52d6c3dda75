#pragma once

#include <optional>
#include <string>

#include "loopwright/problem.hpp"

/// Short ways to state problems in tests.
namespace loopwright::test {

inline Plant plant_of(const ExpressionMatrix& rows) {
  Plant plant;
  plant.model = rows;
  return plant;
}

inline Goal goal_on(Map on, const std::string& weight = "", std::optional<double> max = {}) {
  Goal goal;
  goal.terms.push_back({on, weight.empty() ? ExpressionMatrix() : scalar(weight), {}});
  goal.max = max;
  return goal;
}

inline ControllerStructure pid(const std::string& terms, std::optional<double> filter = {}) {
  ControllerStructure structure;
  structure.terms = terms;
  structure.filter = filter;
  return structure;
}

inline ControllerStructure of_type(ControllerType type, int order = 0, int integrators = 0) {
  ControllerStructure structure;
  structure.type = type;
  structure.order = {{order}};
  structure.integrators = {{integrators}};
  return structure;
}

inline Problem problem_of(const ExpressionMatrix& plant, ControllerStructure controller,
                          std::vector<Goal> goals = {}) {
  Problem problem;
  problem.plants = {plant_of(plant)};
  problem.controller = std::move(controller);
  problem.goals = std::move(goals);
  return problem;
}

inline ExpressionMatrix coupled_plant() {
  return {{"1/(s + 1)", "0.4/(s + 3)"}, {"-0.3/(s + 2)", "2/(s^2 + s + 2)"}};
}

}  // namespace loopwright::test
