#pragma once

#include <array>
#include <cmath>

/// One-dimensional searches between samples.
namespace loopwright::internal::minimax {

struct Probe {
  double w = 0;
  double value = 0;
};

/// The vertex of the parabola through three probes whose middle one is lowest.
inline Probe vertex(const std::array<Probe, 3>& p) {
  const double left = (p[1].value - p[0].value) / (p[1].w - p[0].w);
  const double right = (p[2].value - p[1].value) / (p[2].w - p[1].w);
  const double curvature = (right - left) / (p[2].w - p[0].w);
  if (!(curvature > 0) || !std::isfinite(curvature)) return p[1];
  const double w = 0.5 * (p[0].w + p[1].w - left / curvature);
  return {w, p[1].value - curvature * (w - p[1].w) * (w - p[1].w)};
}

/// The minimum of a positive f inside a bracket, to about 1e-9 of its value. Near a resonance,
/// 1 / gain^2 is a parabola, so this takes few steps.
template <typename Function>
Probe minimise(const Function& f, std::array<Probe, 3> bracket) {
  std::array<Probe, 3> recent = bracket;  // The three lowest, for fast convergence from one side.
  for (int step = 0, quiet = 0; step < 20 && quiet < 2; ++step) {
    const auto& [low, best, high] = bracket;
    if (std::fmax(low.value, high.value) - best.value < 1e-9 * best.value) break;
    double w = vertex(recent).w;
    if (!(w > low.w && w < high.w) || std::abs(w - best.w) < 1e-9 * (high.w - low.w)) {
      w = best.w + 0.2 * (best.w - low.w > high.w - best.w ? low.w - best.w : high.w - best.w);
    }
    const Probe next{w, f(w)};
    if (!std::isfinite(next.value)) break;
    const double change = std::abs(next.value - best.value) / best.value;
    quiet = change < 1e-10 ? 2 : change < 1e-7 ? quiet + 1 : 0;
    if (next.value < best.value) {
      bracket = w < best.w ? std::array{low, next, best} : std::array{best, next, high};
    } else {
      bracket[w < best.w ? 0 : 2] = next;
    }
    Probe* worst = recent.data();
    for (Probe& probe : recent) worst = probe.value > worst->value ? &probe : worst;
    *worst = next;
  }
  return bracket[1];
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

}  // namespace loopwright::internal::minimax
