#include "methods/convex/basis.hpp"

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

std::vector<double> design_frequencies(const Task& task, const Scenario& plant, int points) {
  if (plant.data) return {plant.data->frequencies().begin(), plant.data->frequencies().end()};
  const double nyquist = lti::nyquist_frequency(task.setup.sample_time);
  if (const std::optional<Grid>& grid = task.options.grid) {
    const Band span{grid->from_rad_s, std::min(grid->to_rad_s, nyquist)};
    return grid->logarithmic ? lti::log_spaced(span, grid->points)
                             : lti::linearly_spaced(span, grid->points);
  }

  Band band = task.setup.band;
  for (const Complex s : task.structure->fixed_features()) {
    if (s != 0.0) band = {std::min(band.from, std::abs(s)), std::max(band.to, std::abs(s))};
  }
  band = {band.from / 317, std::min(131 * band.to, nyquist)};
  std::vector<Complex> features = plant.model->features();
  std::vector<double> grid;
  for (const LoopGoal& goal : task.setup.goals) {
    features.insert(features.end(), goal.features.begin(), goal.features.end());
    for (const double edge : {goal.band.from, goal.band.to}) {
      if (band.contains(edge)) grid.push_back(edge);
    }
  }
  const double fineness = std::min(std::log(band.to / band.from) / points, 0.3);
  std::ranges::copy(lti::resolving_grid(band, features, fineness, 1e-4), std::back_inserter(grid));
  if (const double delay = plant.model->longest_delay(); delay > 0) {
    std::ranges::copy(
        lti::linearly_spaced({band.from, std::min(band.to, 60 / delay)}, points / 2 + 2),
        std::back_inserter(grid));
  }
  std::ranges::sort(grid);
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  return grid;
}

}  // namespace loopwright::internal::convex
