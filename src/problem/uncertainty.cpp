#include "problem/uncertainty.hpp"

#include <algorithm>
#include <array>

#include "problem/uncertain_loop.hpp"

namespace loopwright::internal {
namespace {

constexpr double kThird = 2 * lti::kPi / 3;
/// The work that one bound is charged for each entry of its matrix. It takes several times as many
/// microseconds, so a search on mu is allowed that much longer than others.
constexpr double kWorkPerEntry = 0.25;

/// The highest value of a smooth periodic function, and its angle.
template <typename Function>
std::pair<double, double> scan(const Function& f) {
  constexpr int kPoints = 24;
  constexpr double kStep = 2 * lti::kPi / kPoints;
  std::array<double, kPoints> values{};
  for (int k = 0; k < kPoints; ++k) values[k] = f(k * kStep);
  std::pair best(values[0], 0.0);
  for (int k = 0; k < kPoints; ++k) {
    if (values[k] < std::max(values[(k + 1) % kPoints], values[(k + kPoints - 1) % kPoints]))
      continue;
    std::pair top(values[k], k * kStep);
    for (double step = 0.5 * kStep; step > 1e-3; step *= 0.3) {
      const auto [here, angle] = top;
      const double before = f(angle - step);
      const double after = f(angle + step);
      const double vertex = angle + 0.5 * step * (after - before) / (2 * here - before - after);
      top = std::max({top, {before, angle - step}, {after, angle + step}});
      if (std::isfinite(vertex)) top = std::max(top, {f(vertex), vertex});
    }
    best = std::max(best, top);
  }
  return best;
}

/// A function of a and b with this value and these partial derivatives.
Differentiable chain(double value, double by_a, const Differentiable& a, double by_b,
                     const Differentiable& b) {
  Differentiable result{value, {}};
  accumulate(result.derivative, by_a, a.derivative);
  accumulate(result.derivative, by_b, b.derivative);
  return result;
}

Differentiable pulled_back(const UncertainLoop& lft, const lti::MatrixFunction& f) {
  return {f.value, lft.pull_back(f.slope)};
}

bool is_sum(const LoopGoal& goal) { return goal.sum && goal.terms.size() > 1; }

/// Mu of the whole interconnection, and not the worst gain.
bool is_plain_mu(const LoopGoal& goal) {
  return goal.is_mu() || goal.scope == LoopGoal::Scope::kTimesRadius;
}

}  // namespace

bool needs_mu(const LoopGoal& goal, const PlantSample& plant) {
  const bool at_inputs = plant.input_radii.size() > 0;
  if (goal.scope == LoopGoal::Scope::kTimesRadius) return at_inputs;
  return goal.scope == LoopGoal::Scope::kWorstPlant && plant.is_uncertain() &&
         (at_inputs || !plant.G.is_scalar() || goal.is_mu());
}

std::optional<PlantSample> worst_plant(const LoopGoal& goal, const Loop& loop,
                                       std::span<const CMatrix> weights) {
  const double radius = loop.plant().radius;
  const Complex c = radius * loop.map(Map::kT)[0];
  if (!(std::norm(c) < 1)) return std::nullopt;
  // The closed-loop maps are affine in q = delta / (1 + c delta), which runs round a circle too.
  const auto plant_at = [&](double angle) {
    const Complex q = (std::polar(1.0, angle) - std::conj(c)) / (1 - std::norm(c));
    return PlantSample{(1.0 + radius * q / (1.0 - c * q)) * loop.G(), nullptr, 0};
  };
  const auto gain = [&](double angle) {
    return goal.value(Loop(plant_at(angle), loop.controller()), weights);
  };
  const bool open_loop = std::ranges::any_of(
      goal.terms, [](const LoopGoal::Term& term) { return term.on == Map::kL; });
  if (open_loop) {
    // L is affine in delta itself, whose circle the steps in q cover unevenly.
    const auto q_angle = [&](double angle) {
      const Complex delta = std::polar(1.0, angle);
      return std::arg((delta + std::conj(c)) / (1.0 + c * delta));
    };
    const auto [highest, angle] = scan([&](double at) { return gain(q_angle(at)); });
    return plant_at(std::max(scan(gain), {highest, q_angle(angle)}).second);
  }
  const std::shared_ptr<const Route>& route = goal.terms.front().route;
  if (is_sum(goal) || (route && route->cols() > 1)) return plant_at(scan(gain).second);

  // The squared gain of a stack with one input is then a constant plus one sinusoid.
  Complex harmonic = 0;
  for (const double angle : {-kThird, 0.0, kThird}) {
    harmonic += std::polar(std::pow(gain(angle), 2), angle);
  }
  return plant_at(std::arg(harmonic));
}

Differentiable robust_bound(const LoopGoal& goal, const Loop& loop,
                            std::span<const CMatrix> weights, bool differentiate) {
  const auto bound_of = [&](const UncertainLoop& lft) {
    const auto bound = is_plain_mu(goal) ? lti::mu_upper_bound : lti::worst_gain_bound;
    return pulled_back(lft, bound(lft.matrix(), lft.blocks(), differentiate));
  };
  if (!is_sum(goal)) return bound_of(UncertainLoop(goal, loop, weights));
  Differentiable total;
  for (std::size_t k = 0; k < goal.terms.size(); ++k) {
    const Differentiable term = bound_of(UncertainLoop(goal, loop, weights, k));
    total = chain(total.value + term.value, 1, total, 1, term);
  }
  return total;
}

lti::Perturbation attained_mu(const LoopGoal& goal, const Loop& loop,
                              std::span<const CMatrix> weights) {
  const UncertainLoop lft(goal, loop, weights);
  lti::Perturbation found = lti::mu_lower_bound(lft.matrix(), lft.blocks());
  if (lft.copies() == 1) return found;
  lti::Perturbation best;
  for (int copy = 0; copy < lft.copies(); ++copy) {
    CMatrix delta = lft.with_one_plant(found.delta, copy);
    const double value = lti::radius_under(lft.matrix(), delta).value;
    if (value > best.value) best = {value, std::move(delta)};
  }
  return best;
}

CMatrix worst_perturbation(const LoopGoal& goal, const Loop& loop,
                           std::span<const CMatrix> weights) {
  if (is_sum(goal)) return {};
  const UncertainLoop lft(goal, loop, weights);
  CMatrix M = lft.matrix();
  if (is_plain_mu(goal)) return lti::mu_lower_bound(M, lft.blocks()).delta;
  const double gain = lti::worst_gain_bound(M, lft.blocks()).value;
  if (!std::isnormal(gain)) return {};
  const auto [outputs, inputs] = lft.blocks().back();
  const int rows = M.rows() - outputs;
  M.set_block(rows, 0, (1 / gain) * M.block(rows, 0, outputs, M.cols()));
  return lti::mu_lower_bound(M, lft.blocks()).delta.block(0, 0, M.cols() - inputs, rows);
}

Differentiable gain_under(const CMatrix& delta, const LoopGoal& goal, const Loop& loop,
                          std::span<const CMatrix> weights) {
  const UncertainLoop lft(goal, loop, weights);
  const auto under = is_plain_mu(goal) ? lti::radius_under : lti::gain_under;
  return pulled_back(lft, under(lft.matrix(), delta));
}

double robust_work(const LoopGoal& goal, const Scenario& plant) {
  const PlantSample like{CMatrix(plant.outputs(), plant.inputs()),
                         nullptr,
                         plant.has_uncertain_outputs() ? 1.0 : 0.0,
                         {},
                         CMatrix(plant.has_uncertain_inputs() ? plant.inputs() : 0, 1)};
  if (!needs_mu(goal, like)) return 0;
  const bool has_performance = goal.scope == LoopGoal::Scope::kWorstPlant;
  const double size =
      like.input_radii.size() + (like.radius + (has_performance ? 1 : 0)) * plant.outputs();
  return kWorkPerEntry * size * size * static_cast<double>(goal.sum ? goal.terms.size() : 1);
}

}  // namespace loopwright::internal
