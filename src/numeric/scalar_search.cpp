#include "numeric/scalar_search.hpp"

#include <algorithm>
#include <cmath>

namespace loopwright::internal {
namespace {

constexpr double kGoldenSection = 0.3819660112501051;
constexpr int kMostSteps = 100;
/// Of a minimum's value: far inside the verifier's tolerance of 1e-6.
constexpr double kValueAccuracy = 1e-9;
constexpr int kMostParabolas = 20;

/// From `best` to the vertex of the parabola through three points; not finite if there is none.
double parabolic_step(Probe best, Probe second, Probe third) {
  const double r = (best.w - second.w) * (best.value - third.value);
  const double q = (best.w - third.w) * (best.value - second.value);
  return -0.5 * ((best.w - second.w) * r - (best.w - third.w) * q) / (r - q);
}

}  // namespace

Probe maximise(const FrequencyFunction& f, double from, Probe start, double to) {
  const double tolerance = std::max(1e-6 * (to - from), 4e-16 * to);
  Probe best = start;
  Probe second = start;
  Probe third = start;
  double step = 0;
  double step_before = 0;
  for (int i = 0; i < kMostSteps && std::max(best.w - from, to - best.w) > 2 * tolerance; ++i) {
    const double wider_side = best.w - from > to - best.w ? from - best.w : to - best.w;
    const double parabolic = parabolic_step(best, second, third);
    if (std::abs(parabolic) < 0.5 * std::abs(step_before) && best.w + parabolic > from &&
        best.w + parabolic < to) {
      step_before = step;
      step = parabolic;
    } else {
      step_before = wider_side;
      step = kGoldenSection * wider_side;
    }
    if (std::abs(step) < tolerance) step = std::copysign(tolerance, wider_side);
    const Probe next{best.w + step, f(best.w + step)};
    if (next.value > best.value) {
      (step > 0 ? from : to) = best.w;
      third = second;
      second = best;
      best = next;
      continue;
    }
    (step > 0 ? to : from) = next.w;
    if (next.value >= second.value || second.w == best.w) {
      third = second;
      second = next;
    } else if (next.value >= third.value || third.w == best.w || third.w == second.w) {
      third = next;
    }
  }
  return best;
}

// The Illinois form of false position; every sixth step bisects, in case f jumps.
double find_root(const FrequencyFunction& f, Probe from, Probe to, double negligible) {
  Probe kept = from;
  Probe last = to;
  for (int i = 1; i <= 2 * kMostSteps && std::abs(last.w - kept.w) > 1e-14 * last.w; ++i) {
    double share = last.value / (last.value - kept.value);
    if (share * std::abs(last.w - kept.w) < 1e-14 * last.w) break;
    if (i % 6 == 0 || !(share > 0 && share < 1)) share = 0.5;
    const double w = last.w + share * (kept.w - last.w);
    const Probe next{w, f(w)};
    if (!(std::abs(next.value) > negligible)) return w;
    if ((next.value > 0) != (last.value > 0)) {
      kept = last;
    } else {
      const double shrink = 1 - next.value / last.value;  // Anderson and Bjorck's.
      kept.value *= shrink > 0.01 ? shrink : 0.5;
    }
    last = next;
  }
  return last.w;
}

Probe vertex(const std::array<Probe, 3>& p) {
  const double left = (p[1].value - p[0].value) / (p[1].w - p[0].w);
  const double right = (p[2].value - p[1].value) / (p[2].w - p[1].w);
  const double curvature = (right - left) / (p[2].w - p[0].w);
  if (!(curvature > 0) || !std::isfinite(curvature)) return p[1];
  const double w = 0.5 * (p[0].w + p[1].w - left / curvature);
  return {w, p[1].value - curvature * (w - p[1].w) * (w - p[1].w)};
}

bool Minimiser::is_done() const {
  const auto& [low, best, high] = bracket_;
  return steps_ >= kMostParabolas || quiet_ >= 2 ||
         std::fmax(low.value, high.value) - best.value < kValueAccuracy * best.value;
}

double Minimiser::next() const {
  const auto& [low, best, high] = bracket_;
  const double w = vertex(recent_).w;
  if (w > low.w && w < high.w && std::abs(w - best.w) >= 1e-9 * (high.w - low.w)) return w;
  return best.w + 0.2 * (best.w - low.w > high.w - best.w ? low.w - best.w : high.w - best.w);
}

void Minimiser::take(Probe next) {
  const auto [low, best, high] = bracket_;
  const double change = std::abs(next.value - best.value) / best.value;
  quiet_ = change < 1e-10 || !std::isfinite(change) ? 2 : change < 1e-7 ? quiet_ + 1 : 0;
  ++steps_;
  if (next.value < best.value) {
    bracket_ = next.w < best.w ? std::array{low, next, best} : std::array{best, next, high};
  } else {
    bracket_[next.w < best.w ? 0 : 2] = next;
  }
  Probe* worst = recent_.data();
  for (Probe& probe : recent_) worst = probe.value > worst->value ? &probe : worst;
  *worst = next;
  // Near the minimum the parabola tells what another step would gain.
  const Probe foreseen = vertex(recent_);
  if (change < 1e-3 && foreseen.w != recent_[1].w &&
      std::abs(foreseen.value - bracket_[1].value) < kValueAccuracy * best.value) {
    quiet_ = 2;
  }
}

Probe minimise(const FrequencyFunction& f, const std::array<Probe, 3>& bracket) {
  Minimiser minimiser(bracket);
  while (!minimiser.is_done()) {
    const double w = minimiser.next();
    minimiser.take({w, f(w)});
  }
  return minimiser.best();
}

}  // namespace loopwright::internal
