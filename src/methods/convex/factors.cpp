#include "methods/convex/factors.hpp"

#include <algorithm>

namespace loopwright::internal::convex {
namespace {

/// A pole with less damping than this counts as marginal.
constexpr double kMarginal = 1e-6;

std::vector<Complex> select(std::vector<Complex> poles, Moved moved, double pole,
                            const Setup& setup) {
  std::erase_if(poles, [&](Complex x) {
    const double scale = std::max(std::abs(x), setup.band.from);
    if (lti::decay_rate(x, setup.sample_time) <= kMarginal * scale) return false;
    return moved == Moved::kUnstable || (moved == Moved::kSlow && std::abs(x) >= pole);
  });
  return poles;
}

}  // namespace

std::vector<Complex> moved_poles(const Scenario& plant, const Factors& factors,
                                 const Setup& setup) {
  if (plant.model) return select(plant.model->poles(), factors.plant, factors.plant_pole, setup);
  std::vector<Complex> poles(std::max(plant.data->integrators(), 0), 0.0);
  poles.insert(poles.end(), plant.data->unstable_poles(), factors.unstable_pole);
  return poles;
}

std::vector<Complex> moved_poles(const ControllerFraction& fraction, const Factors& factors,
                                 const Setup& setup) {
  return select(fraction.fixed_poles(), factors.controller, factors.pole, setup);
}

Complex stable_factor(const std::vector<Complex>& zeros, double pole, const Point& at) {
  const Complex bottom = at.x + pole / (1 + 0.5 * at.sample_time * pole);
  const Complex inverse = std::conj(bottom) / std::norm(bottom);
  Complex product = 1;
  for (const Complex zero : zeros) product *= (at.x - zero) * inverse;
  return product;
}

Reference coprime_reference(const Setup& setup, const ControllerFraction& fraction,
                            const Factors& factors) {
  std::vector<std::vector<Complex>> of_plant;
  for (const Scenario& plant : setup.plants) of_plant.push_back(moved_poles(plant, factors, setup));
  return [&fraction, factors, of_plant, of_controller = moved_poles(fraction, factors, setup)](
             std::size_t plant, const Point& at, Complex /*G*/) {
    const Complex M = factors.supplied.empty()
                          ? stable_factor(of_plant[plant], factors.plant_pole, at)
                          : factors.supplied[plant](at);
    return fraction.laguerre_scale(at, factors.pole) /
           (M * stable_factor(of_controller, factors.pole, at));
  };
}

int quarter_turns(const std::function<Complex(const Point&)>& function,
                  const std::vector<Complex>& features, const Setup& setup) {
  Band band = setup.band;
  for (const Complex s : features) {
    if (std::abs(s) <= kMarginal * setup.band.from) continue;
    band = {std::min(band.from, std::abs(s)), std::max(band.to, std::abs(s))};
  }
  band = {1e-3 * band.from, std::min(1e5 * band.to, lti::nyquist_frequency(setup.sample_time))};
  double turned = 0;
  Complex last = 0;
  for (const double w : lti::resolving_grid(band, features, 0.01, 1e-4)) {
    const Complex value = function(setup.point(w));
    if (!std::isfinite(std::abs(value))) continue;
    if (last != 0.0) turned += std::arg(value / last);
    last = value;
  }
  return static_cast<int>(std::lround(turned / (0.5 * lti::kPi)));
}

}  // namespace loopwright::internal::convex
