#include "methods/lp/origin.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/wording.hpp"
#include "methods/convex/basis.hpp"

namespace loopwright::internal::lp {
namespace {

/// Below the problem's band by this factor, a pole counts as an integrator.
constexpr double kFarBelow = 1e-3;

/// G tends to a multiple of sign / s^integrators.
struct Asymptote {
  double sign = 1;
  int integrators = 0;
};

Asymptote asymptote_of(const Scenario& plant, const Setup& setup) {
  const double w = kFarBelow * setup.band.from;
  const Complex G = plant.response(setup.point(w))[0];
  const double slope = std::log2(std::abs(G / plant.response(setup.point(2 * w))[0]));
  const int integrators = std::isfinite(slope) ? static_cast<int>(std::lround(slope)) : 0;
  return {(G * std::pow(Complex(0, 1), integrators)).real() < 0 ? -1.0 : 1.0, integrators};
}

/// Names a pole that is neither stable nor an integrator.
std::optional<std::string> forbidden_pole(const lti::Model& model, const Setup& setup) {
  for (const Complex x : model.poles()) {
    const double decay = lti::decay_rate(x, setup.sample_time);
    const double rounding = 1e-9 * std::abs(x);
    if (std::abs(x) < kFarBelow * setup.band.from || decay > rounding) continue;
    return fmt::format("an {} pole at {}", decay < -rounding ? "unstable" : "undamped",
                       describe_frequency(std::abs(Point::at_x(x, setup.sample_time).s)));
  }
  return std::nullopt;
}

std::optional<std::string> plant_obstacle(const Scenario& plant, const Setup& setup) {
  if (plant.data && plant.data->unstable_poles() > 0) return "unstable poles";
  if (plant.model) {
    if (auto pole = forbidden_pole(*plant.model, setup)) return pole;
  }
  if (asymptote_of(plant, setup).integrators < 0) return "a zero at the origin";
  if (lti::norm(plant.response(setup.point(kFarBelow * setup.band.from))) == 0) return "no gain";
  return std::nullopt;
}

std::optional<std::string> controller_obstacle(const Task& task) {
  const Values theta = convex::held_values(task);
  const convex::LinearBasis basis(*task.structure, theta);
  if (basis.size() == 0) return "the controller has no free parameter in which it is linear";
  const auto parts = basis.at(task.setup.point(0.37 * task.setup.band.centre()));
  for (int k = 0; k < basis.size(); ++k) {
    if (parts[k].K[0] != 0.0) continue;
    return fmt::format("it shapes only the feedback loop, on which {} has no effect",
                       basis.parameter(k).name);
  }
  if (const auto pole = forbidden_pole(task.structure->realise(theta).K, task.setup)) {
    return fmt::format("the controller has {}, and only stable poles and integrators are allowed",
                       *pole);
  }
  return std::nullopt;
}

}  // namespace

Origin origin_of(const Task& task) {
  Origin origin;
  for (const Scenario& plant : task.setup.plants) {
    const Asymptote asymptote = asymptote_of(plant, task.setup);
    origin.sign = asymptote.sign;
    origin.integrators = std::max(origin.integrators, asymptote.integrators);
  }
  origin.action = integral_action(*task.structure, task.setup);
  const ControllerStructure& description = task.structure->description();
  const bool leaks = description.type == ControllerType::kPid && description.leak > 0;
  if (!leaks) origin.integrators += origin.action.order;
  return origin;
}

std::optional<std::string> obstacle(const Task& task) {
  const Setup& setup = task.setup;
  const Origin origin = origin_of(task);
  for (const Scenario& plant : setup.plants) {
    if (const auto fault = plant_obstacle(plant, setup)) {
      return fmt::format("'{}' has {}, and it needs stable or integrating plants with gain at 0 Hz",
                         plant.name, *fault);
    }
    if (asymptote_of(plant, setup).sign != origin.sign) {
      return fmt::format("the low-frequency gains of '{}' and '{}' differ in sign", plant.name,
                         setup.plants.back().name);
    }
  }
  if (origin.integrators > 3) {
    return fmt::format("plant and controller have {} integrators together, and it takes up to 3",
                       origin.integrators);
  }
  return controller_obstacle(task);
}

}  // namespace loopwright::internal::lp
