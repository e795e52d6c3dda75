#pragma once

#include <array>
#include <cmath>

#include "numeric/scalar_search.hpp"

/// One-dimensional searches between samples.
namespace loopwright::internal {

/// The vertex of the parabola through three probes whose middle one is lowest.
inline Probe vertex(const std::array<Probe, 3>& p) {
  const double left = (p[1].value - p[0].value) / (p[1].w - p[0].w);
  const double right = (p[2].value - p[1].value) / (p[2].w - p[1].w);
  const double curvature = (right - left) / (p[2].w - p[0].w);
  if (!(curvature > 0) || !std::isfinite(curvature)) return p[1];
  const double w = 0.5 * (p[0].w + p[1].w - left / curvature);
  return {w, p[1].value - curvature * (w - p[1].w) * (w - p[1].w)};
}

/// The minimum of a positive function inside a bracket, to about 1e-9 of its value. Near a
/// resonance, 1 / gain^2 is a parabola, so this takes few steps.
class Minimiser {
 public:
  explicit Minimiser(const std::array<Probe, 3>& bracket) : bracket_(bracket), recent_(bracket) {}

  [[nodiscard]] Probe best() const { return bracket_[1]; }
  [[nodiscard]] bool is_done() const {
    const auto& [low, best, high] = bracket_;
    return steps_ >= 20 || quiet_ >= 2 ||
           std::fmax(low.value, high.value) - best.value < 1e-9 * best.value;
  }

  /// Where to evaluate next.
  [[nodiscard]] double next() const {
    const auto& [low, best, high] = bracket_;
    const double w = vertex(recent_).w;
    if (w > low.w && w < high.w && std::abs(w - best.w) >= 1e-9 * (high.w - low.w)) return w;
    return best.w + 0.2 * (best.w - low.w > high.w - best.w ? low.w - best.w : high.w - best.w);
  }

  void take(Probe next) {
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
        std::abs(foreseen.value - bracket_[1].value) < 1e-9 * best.value) {
      quiet_ = 2;
    }
  }

 private:
  std::array<Probe, 3> bracket_;
  std::array<Probe, 3> recent_;  ///< The three lowest, for fast convergence from one side.
  int steps_ = 0;
  int quiet_ = 0;
};

template <typename Function>
Probe minimise(const Function& f, const std::array<Probe, 3>& bracket) {
  Minimiser minimiser(bracket);
  while (!minimiser.is_done()) {
    const double w = minimiser.next();
    minimiser.take({w, f(w)});
  }
  return minimiser.best();
}

/// The zero of f between two probes of opposite sign, by the Illinois rule in log w.
template <typename Function>
double find_zero(const Function& f, Probe a, Probe b) {
  for (int step = 0; step < 40 && std::abs(b.value) > 1e-11; ++step) {
    const double w = b.w * std::pow(a.w / b.w, b.value / (b.value - a.value));
    const Probe next{w, f(w)};
    if (!std::isfinite(next.value)) break;
    a = next.value * b.value < 0 ? b : Probe{a.w, 0.5 * a.value};
    b = next;
  }
  return b.w;
}

}  // namespace loopwright::internal
