#include <algorithm>

#include "problem/box/box.hpp"
#include "problem/box/places.hpp"

namespace loopwright::internal {
namespace {

/// With the middles, few enough for a search to hold them all from its start.
constexpr std::size_t kSpreadCases = 6;
constexpr std::size_t kCandidateCorners = 16;
constexpr int kComparedFrequencies = 12;

/// The sum over the frequencies of the squared relative difference.
double apart(const std::vector<CMatrix>& a, const std::vector<CMatrix>& b) {
  double sum = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double size = a[k].squared_norm() + b[k].squared_norm();
    if (size > 0 && std::isfinite(size)) sum += (a[k] - b[k]).squared_norm() / size;
  }
  return sum;
}

}  // namespace

/// Farthest-point sampling among corners and inner points, by their responses.
std::vector<Case> Box::spread(std::size_t origin, std::size_t count, Band band) const {
  const Places places(*this, origin);
  std::vector<Case> candidates = places.corners(kCandidateCorners);
  for (Case& inner : places.inner_points(places.size() > 2 ? 2 : 6))
    candidates.push_back(std::move(inner));
  const auto responses = [&](const Case& at) {
    const Scenario plant = scenario(at);
    std::vector<CMatrix> values;
    for (const double w : lti::log_spaced({0.31 * band.from, 0.97 * band.to}, kComparedFrequencies))
      values.push_back(plant.response(Point::at_frequency(w, outline_.sample_time)));
    return values;
  };
  std::vector<std::vector<CMatrix>> curves;
  for (const Case& at : candidates) curves.push_back(responses(at));
  std::vector<double> distance(candidates.size(), lti::kInfinity);
  std::vector<CMatrix> last = responses(middle(origin));
  std::vector<Case> chosen;
  while (chosen.size() < count) {
    for (std::size_t k = 0; k < curves.size(); ++k)
      distance[k] = std::min(distance[k], apart(curves[k], last));
    const std::size_t farthest = std::ranges::max_element(distance) - distance.begin();
    if (distance[farthest] == 0) break;
    chosen.push_back(candidates[farthest]);
    last = curves[farthest];
  }
  return chosen;
}

Setup Box::first_setup() const {
  std::vector<Case> cases;
  std::vector<Scenario> plants;
  std::size_t varying = 0;
  for (const Member& member : members_) {
    cases.push_back(member.middle);
    plants.push_back(scenario(member.middle));
    varying += member.is_constant ? 0 : 1;
  }
  NamedValues centre = operating_point(cases.front());
  const Band band = setup_at(centre, plants).band;
  for (const Member& member : members_) {
    if (member.is_constant) continue;
    for (const Case& at :
         spread(member.middle.origin, std::max<std::size_t>(kSpreadCases / varying, 1), band)) {
      cases.push_back(at);
      plants.push_back(scenario(at));
    }
  }
  return on(setup_at(centre, std::move(plants)), cases);
}

std::vector<Case> Box::stand_ins() const {
  std::vector<std::size_t> along;
  std::vector<std::vector<double>> grids;
  for (const std::size_t r : scheduled_) {
    const std::vector<double> given = pinned_values(r);
    if (given.empty()) continue;
    // The points halfway between two plants are the furthest from both.
    const int parts = scheduled_.size() == 1 ? 8 : 2;
    std::vector<double> stops = given;
    stops.insert(stops.begin(), ranges_[r].min);
    stops.push_back(ranges_[r].max);
    std::vector<double>& grid = grids.emplace_back(1, stops.front());
    for (std::size_t k = 1; k < stops.size(); ++k) {
      for (int part = 1; part <= parts && stops[k] > stops[k - 1]; ++part)
        grid.push_back(std::lerp(stops[k - 1], stops[k], static_cast<double>(part) / parts));
    }
    along.push_back(r);
  }
  std::vector<Case> cases;
  if (along.empty()) return cases;
  for (const std::vector<double>& place : product_of(grids)) {
    std::vector<double> distances;
    for (const Member& member : members_) {
      double& distance = distances.emplace_back(0);
      for (std::size_t k = 0; k < along.size(); ++k) {
        const Range& range = ranges_[along[k]];
        if (std::ranges::count(member.pinned, along[k]) == 0 || range.min == range.max) continue;
        distance =
            std::hypot(distance, (place[k] - member.middle.x[along[k]]) / (range.max - range.min));
      }
    }
    const double least = std::ranges::min(distances);
    for (std::size_t m = 0; m < members_.size() && least > 0; ++m) {
      if (distances[m] > least * (1 + 1e-9)) continue;
      Case& at = cases.emplace_back(members_[m].middle);
      for (std::size_t k = 0; k < along.size(); ++k) at.x[along[k]] = place[k];
    }
  }
  return cases;
}

}  // namespace loopwright::internal
