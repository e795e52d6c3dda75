#include "methods/lp/lines.hpp"

#include <algorithm>

namespace loopwright::internal::lp {
namespace {

std::optional<double> constant_size(const Weight& weight, const Setup& setup) {
  const auto size = [&](double w) { return lti::norm(weight.response(setup.point(w))); };
  const double middle = size(setup.band.centre());
  for (const double w : lti::log_spaced({1e-3 * setup.band.from, 1e3 * setup.band.to}, 13)) {
    if (!(std::abs(size(w) - middle) <= 1e-12 * middle)) return std::nullopt;
  }
  return middle;
}

}  // namespace

double Lines::phase_margin() const {
  const double reach = (1 - margin) * std::sin(alpha);
  return std::acos(reach * std::sin(alpha) + std::cos(alpha) * std::sqrt(1 - reach * reach));
}

std::optional<Disc> disc_of(const LoopGoal& goal, const Setup& setup) {
  const bool everywhere =
      goal.band.from == 0 && goal.band.to >= lti::nyquist_frequency(setup.sample_time);
  if (!goal.limit || goal.terms.size() != 1 || !everywhere) return std::nullopt;
  const std::optional<double> weight = constant_size(goal.terms[0].weight, setup);
  if (!(weight > 0.0)) return std::nullopt;
  const double peak = *goal.limit / *weight;
  const Map on = goal.terms[0].on;
  if (on == Map::kS || on == Map::kSi) return Disc{1, 1 / peak};
  if ((on == Map::kT || on == Map::kTi) && peak > 1) {
    return Disc{peak * peak / (peak * peak - 1), peak / (peak * peak - 1)};
  }
  return std::nullopt;
}

Demands::Demands(const Setup& setup) {
  const Margins& margins = setup.margins;
  if (margins.gain_db) {
    const double ratio = std::pow(10, *margins.gain_db / 20);
    discs_.push_back({1 / ratio, 0});
    discs_.push_back({ratio, 0});
  }
  if (margins.phase_deg) phase_ = *margins.phase_deg * kDegree;
  if (margins.modulus) discs_.push_back({1, *margins.modulus});
  if (margins.disk) {
    // From 2 on the disc is a half-plane or more, which no line leaves room for.
    const double disk = std::min(*margins.disk, 2 - 1e-9);
    const double near = (2 - disk) / (2 + disk);
    discs_.push_back({(1 / near + near) / 2, (1 / near - near) / 2});
  }
  for (const LoopGoal& goal : setup.goals) {
    if (const std::optional<Disc> disc = disc_of(goal, setup)) discs_.push_back(*disc);
  }
}

double Demands::least_margin(double alpha) const {
  double margin = 0;
  for (const Disc& disc : discs_) {
    margin = std::max(margin, 1 - disc.centre + disc.radius / std::sin(alpha));
  }
  if (phase_) {
    margin = std::max(margin, 1 - std::cos(*phase_) + std::sin(*phase_) / std::tan(alpha));
  }
  return margin;
}

double Demands::least_alpha(double margin) const {
  constexpr double kUpright = 90 * kDegree;
  if (least_margin(kUpright) > margin) return kUpright;
  double alpha = 36.9 * kDegree;
  for (const Disc& disc : discs_) {
    if (disc.radius == 0) continue;
    alpha = std::max(alpha, std::asin(std::min(disc.radius / (margin - 1 + disc.centre), 1.0)));
  }
  if (phase_)
    alpha = std::max(alpha, std::atan2(std::sin(*phase_), margin - 1 + std::cos(*phase_)));
  return std::min(alpha, kUpright);
}

double Demands::largest_beta() const {
  double sine = 1;
  for (const Disc& disc : discs_) sine = std::min(sine, (1 - disc.radius) / disc.centre);
  return std::asin(std::max(sine, 0.0));
}

double Demands::least_distance(double beta) const {
  double distance = 1;
  for (const Disc& disc : discs_) {
    distance = std::max(distance, disc.centre * std::sin(beta) + disc.radius);
  }
  return distance;
}

}  // namespace loopwright::internal::lp
