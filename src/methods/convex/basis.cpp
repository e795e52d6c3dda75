#include "methods/convex/basis.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::internal::convex {

LinearBasis::LinearBasis(const Structure& structure, Values theta)
    : structure_(&structure), origin_(std::move(theta)) {
  for (std::size_t k = 0; k < origin_.size(); ++k) {
    if (!structure.parameters()[k].linear || structure.parameters()[k].fixed) continue;
    free_.push_back(k);
    origin_[k] = 0;
  }
}

const ParameterSpec& LinearBasis::parameter(int k) const {
  return structure_->parameters()[free_[k]];
}

std::vector<ControllerSample> LinearBasis::at(const Point& point) const {
  const ControllerSample constant = structure_->response(origin_, point);
  const ControllerSample zero{0.0 * constant.K, 0.0 * constant.F};
  std::vector<ControllerSample> parts(free_.size(), zero);
  std::vector<Complex> derivative(origin_.size());
  for (CMatrix ControllerSample::*part : {&ControllerSample::K, &ControllerSample::F}) {
    for (int entry = 0; entry < (zero.*part).size(); ++entry) {
      ControllerSample unit = zero;
      (unit.*part)[entry] = 1;
      std::ranges::fill(derivative, 0.0);
      structure_->pull_back(origin_, point, unit, derivative);
      for (std::size_t k = 0; k < free_.size(); ++k) (parts[k].*part)[entry] = derivative[free_[k]];
    }
  }
  parts.push_back(constant);
  return parts;
}

Values LinearBasis::theta(std::span<const double> x) const {
  Values theta = origin_;
  for (std::size_t k = 0; k < free_.size(); ++k) theta[free_[k]] = x[k];
  structure_->clamp(theta);
  return theta;
}

Values LinearBasis::unknowns(ValuesView theta) const {
  Values x;
  for (const std::size_t index : free_) x.push_back(theta[index]);
  return x;
}

void LinearBasis::add_bounds(conic::Constraints& constraints, std::int64_t tag) const {
  for (int k = 0; k < size(); ++k) {
    for (const auto& [bound, side] : {std::pair{parameter(k).min, 1.0}, {parameter(k).max, -1.0}}) {
      if (!std::isfinite(bound)) continue;
      const std::span<double> row = constraints.add(conic::Cone::kLinear, 1, tag);
      row[k] = side;
      row.back() = -side * bound;
    }
  }
}

Values held_values(const Task& task) {
  Random random(0);
  Values theta = task.structure->draw(task.setup.band.centre(), 1, random);
  task.structure->clamp(theta);
  return theta;
}

std::optional<std::string> nonlinearity(const Structure& structure) {
  if (structure.description().type == ControllerType::kStateSpace && !structure.is_linear()) {
    return "a free state space is not linear in its parameters";
  }
  for (const ParameterSpec& spec : structure.parameters()) {
    if (spec.linear || spec.fixed) continue;
    return fmt::format("the controller is not linear in '{}'; give it a fixed value", spec.name);
  }
  return std::nullopt;
}

}  // namespace loopwright::internal::convex
