#include "problem/box/places.hpp"

#include <algorithm>

#include "base/random.hpp"

namespace loopwright::internal {
namespace {

bool is_spaced_by_ratio(const Range& range) { return range.min > 0 && range.max > 4 * range.min; }

}  // namespace

void Places::move(Case& at, std::span<const double> unit) const {
  const std::vector<std::size_t>& axes = box_->axes(origin_);
  for (std::size_t k = 0; k < axes.size(); ++k) {
    const Range& range = box_->ranges()[axes[k]];
    at.x[axes[k]] = is_spaced_by_ratio(range) && unit[k] > 0 && unit[k] < 1
                        ? range.min * std::pow(range.max / range.min, unit[k])
                        : std::lerp(range.min, range.max, unit[k]);
  }
}

Case Places::at(std::span<const double> unit) const {
  Case place = box_->middle(origin_);
  move(place, unit);
  return place;
}

std::vector<double> Places::unit(const Case& at) const {
  std::vector<double> coordinates;
  for (const std::size_t r : box_->axes(origin_)) {
    const Range& range = box_->ranges()[r];
    coordinates.push_back(std::clamp(
        is_spaced_by_ratio(range) ? std::log(at.x[r] / range.min) / std::log(range.max / range.min)
                                  : (at.x[r] - range.min) / (range.max - range.min),
        0.0, 1.0));
  }
  return coordinates;
}

std::vector<Case> Places::corners(std::size_t most) const {
  std::vector<Case> cases;
  if (std::ldexp(1.0, static_cast<int>(size())) <= static_cast<double>(most)) {
    for (const auto& corner : product_of(std::vector(size(), std::vector<double>{0, 1})))
      cases.push_back(at(corner));
    return cases;
  }
  Random random(0);
  std::vector<double> corner(size());
  while (cases.size() < most) {
    for (double& end : corner) end = cases.size() % 2 == 1 ? 1 - end : random.chance(0.5) ? 1 : 0;
    cases.push_back(at(corner));
  }
  return cases;
}

std::vector<Case> Places::inner_points(std::size_t count, double on_faces) const {
  // A Kronecker sequence on the powers of the generalised golden ratio, x^(n + 1) = x + 1.
  double ratio = 2;
  for (int step = 0; step < 40; ++step)
    ratio = std::pow(1 + ratio, 1 / (1 + static_cast<double>(size())));
  std::vector<double> point(size(), 0.5);
  std::vector<double> stretched(size());
  std::vector<Case> cases;
  while (cases.size() < count) {
    double stride = 1;
    for (std::size_t k = 0; k < size(); ++k) {
      point[k] = std::fmod(point[k] + (stride /= ratio), 1.0);
      stretched[k] = std::clamp(0.5 + (point[k] - 0.5) / (1 - on_faces), 0.0, 1.0);
    }
    cases.push_back(at(stretched));
  }
  return cases;
}

std::vector<std::vector<double>> product_of(const std::vector<std::vector<double>>& lists) {
  std::vector<std::vector<double>> choices(1);
  for (const std::vector<double>& list : lists) {
    std::vector<std::vector<double>> longer;
    for (const std::vector<double>& choice : choices) {
      for (const double value : list) longer.emplace_back(choice).push_back(value);
    }
    choices = std::move(longer);
  }
  return choices;
}

}  // namespace loopwright::internal
