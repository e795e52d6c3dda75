#include "requirements/pole_rows.hpp"

#include <algorithm>

namespace loopwright::internal {
namespace {

/// A residue is taken from both sides of its pole, where the rest cancels to second order.
Complex offset_from(const ActivePoint& site) { return 1e-3 * site.spacing * Complex(0.6, 0.8); }

}  // namespace

ActivePoint pole_site(int plant, const std::vector<Complex>& poles, std::size_t index) {
  double nearest = lti::kInfinity;
  double largest = 0;
  for (std::size_t k = 0; k < poles.size(); ++k) {
    if (k != index) nearest = std::min(nearest, std::norm(poles[k] - poles[index]));
    largest = std::max(largest, std::norm(poles[k]));
  }
  // Poles that rounding cannot tell apart are taken together.
  const double spacing = std::sqrt(std::clamp(nearest, 1e-18 * largest, largest));
  return {
      .kind = ActivePoint::Kind::kPole, .plant = plant, .where = poles[index], .spacing = spacing};
}

Values pole_gradient(const Structure& structure, ValuesView theta, const ActivePoint& site,
                     const lti::Model& G, Complex slope) {
  const double T = G.sample_time();
  const Complex offset = offset_from(site);
  const auto beside = [&](double side) {
    const Point at = Point::at_x(site.where + side * offset, T);
    return Loop({G.response(at), nullptr}, structure.response(theta, at)).map(Map::kGS);
  };
  const CMatrix residue = (0.5 * offset) * (beside(1) - beside(-1));
  return direct_row(structure, theta,
                    {.at = Point::at_x(site.where, T), .weights = -slope * residue.transpose()})
      .gradient;
}

Values controller_pole_gradient(const Structure& structure, ValuesView theta,
                                const ActivePoint& site, double T, Complex slope) {
  const Complex offset = offset_from(site);
  const std::array sides{Point::at_x(site.where + offset, T), Point::at_x(site.where - offset, T)};
  const CMatrix residue = (0.5 * offset) * (structure.response(theta, sides[0]).K -
                                            structure.response(theta, sides[1]).K);
  const CMatrix weights =
      (0.5 * slope * offset * offset / residue.squared_norm()) * residue.adjoint().transpose();
  Values gradient = direct_row(structure, theta, {.at = sides[0], .weights = weights}).gradient;
  std::ranges::transform(
      gradient, direct_row(structure, theta, {.at = sides[1], .weights = weights}).gradient,
      gradient.begin(), std::plus());
  return gradient;
}

Row pole_row(const Structure& structure, ValuesView theta, const ActivePoint& site,
             const lti::Model& G) {
  return {site, pole_gradient(structure, theta, site, G,
                              site.weights[0] * (1.0 + G.sample_time() * std::conj(site.where)))};
}

}  // namespace loopwright::internal
