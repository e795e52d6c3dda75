#include "problem/uncertainty.hpp"

#include <algorithm>
#include <array>

namespace loopwright::internal {
namespace {

constexpr double kThird = 2 * lti::kPi / 3;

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

Differentiable operator*(const Differentiable& a, const Differentiable& b) {
  return chain(a.value * b.value, b.value, a, a.value, b);
}

Differentiable operator+(const Differentiable& a, const Differentiable& b) {
  return chain(a.value + b.value, 1, a, 1, b);
}

Differentiable hypot(const Differentiable& a, const Differentiable& b) {
  const double length = std::hypot(a.value, b.value);
  return length > 0 ? chain(length, a.value / length, a, b.value / length, b) : a;
}

CMatrix value_of(Map map, const Loop& loop) { return loop.map(map); }
CMatrix value_of(const Route& route, const Loop& loop) {
  return route.value(loop.G(), loop.controller().blocks);
}

ControllerSample derivative_of(Map map, const Loop& loop, const CMatrix& a, const CMatrix& b) {
  return loop.derivative(map, a, b);
}
ControllerSample derivative_of(const Route& route, const Loop& loop, const CMatrix& a,
                               const CMatrix& b) {
  return {{}, {}, route.derivative(loop.G(), loop.controller().blocks, a, b)};
}

/// The maps A and B of `robust_bound`, up to sign.
std::pair<Map, Map> perturbation_path(Map map) {
  switch (map) {
    case Map::kKS:
      return {Map::kKS, Map::kT};
    case Map::kGS:
      return {Map::kS, Map::kGS};
    case Map::kSi:
    case Map::kTi:
      return {Map::kKS, Map::kGS};
    case Map::kTyr:
    case Map::kTer:
      return {Map::kS, Map::kTyr};
    case Map::kTur:
      return {Map::kKS, Map::kTyr};
    default:
      return {Map::kS, Map::kT};
  }
}

}  // namespace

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
  if (goal.sum && goal.terms.size() > 1) return plant_at(scan(gain).second);

  // The squared gain of a stack is then a constant plus one sinusoid.
  Complex harmonic = 0;
  for (const double angle : {-kThird, 0.0, kThird}) {
    harmonic += std::polar(std::pow(gain(angle), 2), angle);
  }
  return plant_at(std::arg(harmonic));
}

Differentiable robust_bound(const LoopGoal& goal, const Loop& loop,
                            std::span<const CMatrix> weights, bool differentiate) {
  const CMatrix one(1.0);
  const auto gain_of = [&](const auto& path, const CMatrix& weight) {
    const CMatrix map = value_of(path, loop);
    const CMatrix M = weight.is_scalar() ? weight[0] * map : weight * map;
    if (!differentiate) return Differentiable{lti::norm(M), {}};
    const lti::SingularTriple top = lti::singular_triples(M, 1).front();
    const CMatrix a = weight.is_scalar() ? std::conj(weight[0]) * top.u : weight.adjoint() * top.u;
    return Differentiable{top.value, derivative_of(path, loop, a, top.v)};
  };
  const double radius = loop.plant().radius;
  const auto amplification = [&](const Differentiable& T) {
    const double factor = radius * T.value < 1 ? radius / (1 - radius * T.value) : lti::kInfinity;
    return chain(factor, factor * factor, T, 0, {});
  };
  const Differentiable whole = amplification(gain_of(Map::kT, one));
  if (std::isinf(whole.value)) return {lti::kInfinity, {}};

  Differentiable total;
  for (std::size_t k = 0; k < goal.terms.size(); ++k) {
    const Map map = goal.terms[k].on;
    const auto [A, B] = perturbation_path(map);
    Differentiable growth;
    if (const std::vector<Route>& round = goal.terms[k].round_plant; !round.empty()) {
      growth = amplification(gain_of(round[2], one)) * gain_of(round[0], weights[k]) *
               gain_of(round[1], one);
    } else if (map == Map::kL) {
      growth = Differentiable{radius * lti::norm(weights[k]), {}} * gain_of(map, one);
    } else {
      growth = whole * gain_of(A, weights[k]) * gain_of(B, one);
    }
    if (std::isinf(growth.value)) return {lti::kInfinity, {}};
    const CMatrix M = goal.term(k, loop, weights);
    Differentiable nominal{lti::norm(M), {}};
    if (differentiate) {
      const lti::SingularTriple top = lti::singular_triples(M, 1).front();
      nominal.derivative = goal.term_derivative(k, loop, weights, top.u, top.v);
    }
    const double on_inputs =
        goal.has_only_left_weights() ? 1 : lti::norm(weights[goal.terms.size()]);
    const Differentiable term = nominal + Differentiable{on_inputs, {}} * growth;
    total = goal.sum ? total + term : hypot(total, term);
  }
  return total;
}

}  // namespace loopwright::internal
