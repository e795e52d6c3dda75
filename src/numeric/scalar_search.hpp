#pragma once

#include <array>
#include <functional>

/// Searches along the frequency axis.
namespace loopwright::internal {

using FrequencyFunction = std::function<double(double)>;

struct Probe {
  double w = 0;
  double value = 0;
};

/// Brent's search for a local maximum between two frequencies, from a point between them. It stops
/// within 1e-6 of their distance, which puts a smooth peak's value within about 1e-12.
Probe maximise(const FrequencyFunction& f, double from, Probe start, double to);

/// A frequency at which f changes sign, between two points at which its signs differ. A value of f
/// no larger than `negligible` counts as zero.
double find_root(const FrequencyFunction& f, Probe from, Probe to, double negligible = 1e-14);

/// The vertex of the parabola through three probes whose middle one is lowest.
Probe vertex(const std::array<Probe, 3>& p);

/// Successive parabolic interpolation for the minimum of a positive function inside a bracket, to
/// about 1e-9 of its value. Near a resonance 1 / gain^2 is a parabola, so this takes few steps. The
/// caller evaluates the function, and so can advance many searches at once.
class Minimiser {
 public:
  explicit Minimiser(const std::array<Probe, 3>& bracket) : bracket_(bracket), recent_(bracket) {}

  [[nodiscard]] Probe best() const { return bracket_[1]; }
  [[nodiscard]] bool is_done() const;
  /// Where to evaluate next.
  [[nodiscard]] double next() const;
  void take(Probe next);

 private:
  std::array<Probe, 3> bracket_;
  std::array<Probe, 3> recent_;  ///< The three lowest, for fast convergence from one side.
  int steps_ = 0;
  int quiet_ = 0;  ///< Steps in a row that hardly changed the value.
};

Probe minimise(const FrequencyFunction& f, const std::array<Probe, 3>& bracket);

}  // namespace loopwright::internal
