#include <algorithm>

#include "requirements/steps/figures.hpp"
#include "requirements/steps/step_goal.hpp"

namespace loopwright::internal {
namespace {

/// The time weights a tail so much that the ITAE must follow it further than the other measures.
constexpr double kItaeRest = 5e-5;
/// A tail that is too faint to see is taken to come this many periods late.
constexpr double kUnseenTime = 10;

/// The integral of f(t, error), on a cubic through the points; if sampled, T times its sum.
template <typename Function>
double step_integral(const ExactStep& step, const Function& f) {
  constexpr int kParts = 8;
  const std::span<const double> t = step.time;
  const auto error = [&](std::size_t k) { return step.signal.values[k] - step.signal.final_value; };
  double sum = 0.5 * step.sample_time * f(0, error(0));
  const double end = end_of_motion(t, step.signal);
  for (std::size_t k = 0; k + 1 < t.size() && t[k] <= end; ++k) {
    const double width = t[k + 1] - t[k];
    if (width < 1.5 * step.sample_time || t.size() < 4) {
      sum += 0.5 * width * (f(t[k], error(k)) + f(t[k + 1], error(k + 1)));
      continue;
    }
    const std::size_t first = std::clamp<std::size_t>(k, 1, t.size() - 3) - 1;
    for (int part = 0; part < kParts; ++part) {
      const double at = t[k] + width * (part + 0.5) / kParts;
      double value = 0;
      for (std::size_t i = first; i < first + 4; ++i) {
        double term = error(i);
        for (std::size_t j = first; j < first + 4; ++j)
          term *= j == i ? 1 : (at - t[j]) / (t[i] - t[j]);
        value += term;
      }
      sum += width / kParts * f(at, value);
    }
  }
  return sum;
}

/// Adds the integral of weight(t) max(sign * error, 0), with straight lines between the times.
template <typename Weight>
void add_lobes(const StepEstimate& steps, int signal, double sign, const Weight& weight,
               StepPiece& piece) {
  const std::vector<double>& e = steps.signals()[signal].errors;
  const auto add = [&](int k, double share) {
    const double slope = sign * share * steps.step() * weight(k * steps.step());
    piece.value += slope * e[k];
    piece.partials.push_back({signal, k, slope});
  };
  for (int k = 0; k + 1 < std::ssize(e); ++k) {
    const int high = sign * e[k] >= sign * e[k + 1] ? k : k + 1;
    const int low = 2 * k + 1 - high;
    if (steps.is_every_sample()) {
      if (sign * e[k] > 0) add(k, 1);
    } else if (sign * e[high] > 0) {
      const double above = sign * e[low] >= 0 ? 1 : e[high] / (e[high] - e[low]);
      add(high, above - 0.5 * above * above);
      add(low, 0.5 * above * above);
    }
  }
}

double exact_iae(const ExactStep& step) {
  return absolute_area(step.time, step.signal, step.sample_time);
}

/// As `absolute_area`.
void estimate_iae(const StepEstimate& steps, int signal, const StepPiece& /*scale*/,
                  std::vector<StepPiece>& pieces) {
  const double area = steps.signals()[signal].area;
  const auto with_area_of = [&](double sign) {
    StepPiece piece{sign * area, 0, {{signal, StepEstimate::kArea, sign}}};
    add_lobes(
        steps, signal, -sign, [](double /*t*/) { return 2.0; }, piece);
    return piece;
  };
  StepPiece usual = with_area_of(std::copysign(1.0, area));
  StepPiece other = with_area_of(-std::copysign(1.0, area));
  pieces.push_back(std::move(other.value > (1 + kUnseenShare) * usual.value ? other : usual));
}

/// Not a number if a tail is too faint to follow, since its time would then dominate.
double exact_itae(const ExactStep& step) {
  const auto lobes = [&](double sign) {
    return lobe_area(step.time, step.signal, sign, step.sample_time);
  };
  if (std::abs(step.signal.area - lobes(1) + lobes(-1)) >
      10 * kUnseenShare * (lobes(1) + lobes(-1)))
    return NAN;
  return step_integral(step, [](double t, double error) { return t * std::abs(error); });
}

void estimate_itae(const StepEstimate& steps, int signal, const StepPiece& /*scale*/,
                   std::vector<StepPiece>& pieces) {
  StepPiece& piece = pieces.emplace_back();
  for (const double sign : {1.0, -1.0})
    add_lobes(
        steps, signal, sign, [](double t) { return t; }, piece);
  // What the period misses of the signed integral comes after it.
  const StepEstimate::Signal& own = steps.signals()[signal];
  StepPiece above;
  StepPiece below;
  add_lobes(
      steps, signal, 1, [](double /*t*/) { return 1.0; }, above);
  add_lobes(
      steps, signal, -1, [](double /*t*/) { return 1.0; }, below);
  const double missing = own.area - above.value + below.value;
  const double allowed = 5 * kUnseenShare;
  const double excess = std::abs(missing) - allowed * (above.value + below.value);
  if (excess <= 0) return;
  const double time = kUnseenTime * steps.step() * static_cast<double>(own.errors.size());
  const double sign = std::copysign(1.0, missing);
  piece.value += time * excess;
  piece.partials.push_back({signal, StepEstimate::kArea, time * sign});
  add_partials(piece, -time * (allowed + sign), above);
  add_partials(piece, -time * (allowed - sign), below);
}

double exact_ise(const ExactStep& step) {
  return step_integral(step, [](double /*t*/, double error) { return error * error; });
}

void estimate_ise(const StepEstimate& steps, int signal, const StepPiece& /*scale*/,
                  std::vector<StepPiece>& pieces) {
  StepPiece& piece = pieces.emplace_back();
  const std::vector<double>& e = steps.signals()[signal].errors;
  for (int k = 0; k < std::ssize(e); ++k) {
    const double width = steps.step() * (k == 0 && !steps.is_every_sample() ? 0.5 : 1);
    piece.value += width * e[k] * e[k];
    piece.partials.push_back({signal, k, 2 * width * e[k]});
  }
}

}  // namespace

std::unique_ptr<Requirement> make_iae(const Setup& setup, Statement statement) {
  return make_step_goal(setup, std::move(statement),
                        {StepMeasure::Settles::kAtZero, exact_iae, estimate_iae});
}

std::unique_ptr<Requirement> make_ise(const Setup& setup, Statement statement) {
  return make_step_goal(setup, std::move(statement),
                        {StepMeasure::Settles::kAtZero, exact_ise, estimate_ise});
}

std::unique_ptr<Requirement> make_itae(const Setup& setup, Statement statement) {
  return make_step_goal(setup, std::move(statement),
                        {StepMeasure::Settles::kAtZero, exact_itae, estimate_itae, 0, kItaeRest});
}

}  // namespace loopwright::internal
