#include "bounds/interpolation.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::internal::bounds {
namespace {

/// A root with less negative damping may be on the axis but for rounding, and gives no floor.
constexpr double kOffAxis = 1e-7;
/// Rounding splits a multiple root by up to about this share.
constexpr double kSameRoot = 1e-3;
/// At a zero the response is under this share of its size just beside it.
constexpr double kVanishing = 1e-6;

bool is_unstable(const Point& at) { return at.s.real() > kOffAxis * std::abs(at.s); }

/// Those among the model's features at which its response vanishes; a multiple one counts once.
std::vector<Point> unstable_zeros(const lti::Model& G) {
  const double T = G.sample_time();
  std::vector<Point> zeros;
  for (const Complex s : G.features()) {
    const Point at = Point::at_s(s, T);
    const auto is_known = [&](const Point& zero) {
      return std::abs(zero.s - s) < kSameRoot * std::abs(s);
    };
    const double beside = lti::norm(G.response(Point::at_s(s + 1e-2 * s.real(), T)));
    if (!is_unstable(at) || !(lti::norm(G.response(at)) < kVanishing * beside) ||
        std::ranges::any_of(zeros, is_known))
      continue;
    zeros.push_back(at);
    if (std::abs(at.x.imag()) > kSameRoot * std::abs(at.x))
      zeros.push_back(Point::at_s(std::conj(s), T));
  }
  return zeros;
}

/// 1 / the size at `at` of the all-pass with its zeros at `others`.
double blaschke_factor(const Point& at, const std::vector<Point>& others) {
  double factor = 1;
  for (const Point& other : others) {
    const Complex mirrored = at.x + std::conj(other.x) * at.z();
    factor *= std::abs(mirrored) / std::abs(at.x - other.x);
  }
  return factor;
}

/// Unset unless the weight is analytic where the loop's maps are.
std::optional<double> weight_at(const Weight& weight, const Point& at) {
  for (const lti::Formula& entry : weight.entries()) {
    if (entry.uses_w() || (at.sample_time > 0 && entry.uses_s())) return std::nullopt;
    try {
      const lti::Formula system(entry.expression(), lti::Grammar::kSystem);
      for (const lti::DelayedRational& term : system.terms(at.sample_time)) {
        const auto grows = [&](Complex x) { return is_unstable(Point::at_x(x, at.sample_time)); };
        if (!term.rational.is_proper() || std::ranges::any_of(term.rational.poles, grows))
          return std::nullopt;
      }
    } catch (const InputError&) {
      return std::nullopt;
    }
  }
  return lti::norm(weight.response(at));
}

std::string describe(const char* kind, const std::vector<Point>& points) {
  std::string text;
  for (const Point& at : points) {
    const Complex place = at.sample_time > 0 ? at.z() : at.s;
    const bool real = std::abs(place.imag()) < 1e-9 * std::abs(place);
    if (!real && place.imag() < 0) continue;
    text += fmt::format("{}{} at {} = {:.4g}{}", text.empty() ? "" : ", ", kind,
                        at.sample_time > 0 ? "z" : "s", place.real(),
                        real ? "" : fmt::format(" +/- {:.4g}j", place.imag()));
  }
  return text;
}

}  // namespace

std::optional<Floor> interpolation_floor(const Scenario& plant, const LoopGoal& goal, double T) {
  const bool whole_axis = goal.band.from == 0 && goal.band.to >= lti::nyquist_frequency(T);
  if (!plant.model || plant.outputs() * plant.inputs() > 1 || !whole_axis) return std::nullopt;
  const lti::Model& G = *plant.model;
  const std::vector<Point> zeros = unstable_zeros(G);
  std::vector<Point> poles;
  for (const Complex x : G.poles()) {
    if (is_unstable(Point::at_x(x, T))) poles.push_back(Point::at_x(x, T));
  }
  const std::vector<lti::Model::Feedthrough> parts = G.feedthrough();
  const double delay =
      parts.empty() ? 0 : std::ranges::min(parts, {}, &lti::Model::Feedthrough::delay).delay;

  Floor floor;
  for (const LoopGoal::Term& term : goal.terms) {
    const bool on_s = term.on == Map::kS || term.on == Map::kSi;
    if ((!on_s && term.on != Map::kT && term.on != Map::kTi) || term.shift != 0) continue;
    for (const Point& at : on_s ? zeros : poles) {
      const double value = weight_at(term.weight, at).value_or(0) *
                           blaschke_factor(at, on_s ? poles : zeros) *
                           (on_s ? 1 : std::exp(delay * at.s.real()));
      if (!(value > floor.value) || !std::isfinite(value)) continue;
      floor = {value, describe("the unstable pole", poles)};
      if (!zeros.empty())
        floor.cause += (poles.empty() ? "" : " and ") + describe("the unstable zero", zeros);
      if (!on_s && delay > 0) floor.cause += fmt::format(" and the delay of {:.4g} s", delay);
    }
  }
  return floor.value > 0 ? std::optional(floor) : std::nullopt;
}

}  // namespace loopwright::internal::bounds
