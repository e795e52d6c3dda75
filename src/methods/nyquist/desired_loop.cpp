#include "methods/nyquist/desired_loop.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "methods/convex/answer.hpp"
#include "methods/convex/factors.hpp"

namespace loopwright::internal::nyquist {
namespace {

/// A pole that decays slower than this share of the lowest feature is not stable but for rounding.
constexpr double kOnBoundary = 1e-9;

/// The quarter turns by which 1 + Ld winds otherwise than 1 + L does in a stable loop. Times M Y,
/// the latter has no pole or zero on or beyond the stability boundary, so it does not wind at all.
int surplus_turns(const Setup& setup, const convex::ControllerFraction& fraction, std::size_t plant,
                  const convex::Reference& desired, std::vector<Complex> features) {
  const double centre = setup.band.centre();
  const convex::Factors factors{.pole = centre,
                                .plant_pole = centre,
                                .unstable_pole = centre,
                                .controller = convex::Moved::kUnstable};
  const convex::Reference stable = coprime_reference(setup, fraction, factors);
  const Scenario& source = setup.plants[plant];
  if (source.model) std::ranges::copy(source.model->features(), std::back_inserter(features));
  const auto quotient = [&](const Point& at) {
    const Complex G = source.response(at)[0];
    return desired(plant, at, G) / stable(plant, at, G);
  };
  return convex::quarter_turns(quotient, features, setup);
}

}  // namespace

convex::Reference loop_of(const Structure& structure, Values theta) {
  return [&structure, theta = std::move(theta)](std::size_t /*plant*/, const Point& at, Complex G) {
    return 1.0 + G * structure.response(theta, at).K[0];
  };
}

convex::Reference loop_of_controller(const Task& task, const convex::ControllerFraction& fraction,
                                     const Expression& controller) {
  const Setup& setup = task.setup;
  const double T = setup.sample_time;
  const lti::Model K = lti::Model::from_entries(
      1, 1, {controller_rational({controller, lti::Grammar::kSystem}, T)}, T);
  for (const Scenario& plant : setup.plants) {
    require(assess_stability(plant, K).stable_if_extended, controller.source,
            "nyquist.controller does not stabilise '{}', so its loop does not encircle -1 as the "
            "desired loop must",
            plant.name);
  }
  // Both loops are stable, so they wind alike if the controllers have as many unstable poles.
  const auto count_unstable = [&](const std::vector<Complex>& poles) {
    return std::ranges::count_if(
        poles, [&](Complex x) { return lti::decay_rate(x, T) <= kOnBoundary * setup.band.from; });
  };
  require(count_unstable(K.poles()) == count_unstable(fraction.fixed_poles()), controller.source,
          "nyquist.controller has {} integrators and unstable poles, but the controller to be "
          "tuned has {}; their loops cannot encircle -1 alike",
          count_unstable(K.poles()), count_unstable(fraction.fixed_poles()));
  return [K](std::size_t /*plant*/, const Point& at, Complex G) {
    return 1.0 + G * K.response(at)[0];
  };
}

convex::Reference loop_of_expressions(const Task& task, const convex::ControllerFraction& fraction,
                                      const std::vector<Expression>& loops) {
  const Setup& setup = task.setup;
  const Source& source = loops.front().source;
  require(loops.size() == 1 || loops.size() == setup.plants.size(), source,
          "nyquist.desired_loop has {} entries; give one, or one for each of the {} plants",
          loops.size(), setup.plants.size());
  std::vector<lti::Formula> formulas;
  for (const Expression& loop : loops) {
    formulas.emplace_back(loop, lti::Grammar::kSystem);
    require(setup.sample_time > 0 || !formulas.back().uses_z(), source,
            "nyquist.desired_loop uses z, but the problem has no sample_time");
  }
  convex::Reference desired = [formulas](std::size_t plant, const Point& at, Complex /*G*/) {
    return 1.0 + formulas[plant % formulas.size()].value({at.s, at.z(), 0});
  };
  for (std::size_t k = 0; k < setup.plants.size(); ++k) {
    const int surplus = surplus_turns(setup, fraction, k, desired,
                                      formulas[k % formulas.size()].features(setup.sample_time));
    require(surplus == 0, source,
            "nyquist.desired_loop does not encircle -1 as a stable loop of '{}' must: the phase of "
            "1 + Ld ends {} degrees off. It must be stable in closed loop, with the integrators "
            "and as many unstable poles as the plant and the controller have together",
            setup.plants[k].name, 90 * surplus);
  }
  return desired;
}

std::optional<convex::Reference> loop_of_starts(const Task& task) {
  const Structure& structure = *task.structure;
  const bool is_rst = structure.description().type == ControllerType::kRst;
  Values theta;
  for (const ParameterSpec& spec : structure.parameters()) {
    if (!spec.start && !(is_rst && spec.name.starts_with('t'))) return std::nullopt;
    theta.push_back(spec.start.value_or(0));
  }
  if (!convex::stabilises(task, structure.realise(theta).K)) return std::nullopt;
  return loop_of(structure, std::move(theta));
}

}  // namespace loopwright::internal::nyquist
