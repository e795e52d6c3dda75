#pragma once

#include "problem/setup.hpp"

namespace loopwright::internal::lp {

inline constexpr double kDegree = lti::kPi / 180;

/// Two lines in the Nyquist plane. d1 crosses the real axis at -1 + margin, rising at the angle
/// alpha. d2 touches the unit circle from below, falling at the angle beta. Angles are in radians.
struct Lines {
  double margin = 0;
  double alpha = 0;
  double beta = 0;
  double distance = 1;  ///< Of d2 from the origin; above 1 it has been moved off the circle.

  /// What a curve to the right of d1 is sure to have: (16), (17) and (18).
  [[nodiscard]] double gain_margin() const { return 1 / (1 - margin); }
  [[nodiscard]] double phase_margin() const;
  [[nodiscard]] double modulus_margin() const { return margin * std::sin(alpha); }
  /// The largest beta at which a curve below d2 keeps the gain margin (19), and the modulus margin
  /// (20).
  [[nodiscard]] double beta_for_gain() const { return std::asin(1 / (1 + margin)); }
  [[nodiscard]] double beta_for_modulus() const { return std::asin(1 - modulus_margin()); }
};

/// A disc about -centre that the Nyquist curve must stay out of.
struct Disc {
  double centre = 1;
  double radius = 0;
};

/// The disc of a hard limit on S or T with a constant weight over all frequencies, if it is one.
std::optional<Disc> disc_of(const LoopGoal& goal, const Setup& setup);

/// What [margins] and the goals that are discs ask of the lines.
class Demands {
 public:
  explicit Demands(const Setup& setup);

  [[nodiscard]] bool empty() const { return discs_.empty() && !phase_; }
  /// The least margin at which d1 guarantees them all; it falls as alpha grows.
  [[nodiscard]] double least_margin(double alpha) const;
  /// The least alpha, from the paper's 36.9 degrees up, at which this margin is enough; else 90.
  [[nodiscard]] double least_alpha(double margin) const;
  /// The largest beta at which d2 guarantees them all.
  [[nodiscard]] double largest_beta() const;
  /// How far from the origin d2 must be to guarantee them all; at least 1. A limit on T under 1.62
  /// needs more than 1 at any beta.
  [[nodiscard]] double least_distance(double beta) const;

 private:
  std::vector<Disc> discs_;
  std::optional<double> phase_;
};

}  // namespace loopwright::internal::lp
