#pragma once

#include "identify/statistics.hpp"
#include "lti/rational.hpp"

namespace loopwright::identification {

using lti::Complex;

/// The path from one input to an output: B(s) exp(-delay s) / (s^integrators A(s)), strictly
/// proper.
struct Term {
  static constexpr int kHighestOrder = 8;

  int integrators = 0;
  /// A is stable by construction: log a and log b of each factor s^2 + a s + b, and, if its degree
  /// is odd, log p of a factor s + p.
  VectorXd shape;
  VectorXd numerator;  ///< Lowest power first. Empty if the input has no effect.
  double delay = 0;

  /// With this many zeros, which are still to be estimated. `poles` are stable, in conjugate pairs.
  static Term from_poles(std::vector<Complex> poles, int integrators, int zeros, double delay);

  [[nodiscard]] int order() const { return integrators + static_cast<int>(shape.size()); }
  [[nodiscard]] int zeros() const { return static_cast<int>(numerator.size()) - 1; }
  [[nodiscard]] bool is_zero() const { return numerator.size() == 0; }
  /// Of A, slowest first.
  [[nodiscard]] std::vector<Complex> poles() const;
  /// s^integrators A(s), monic, without its leading 1.
  [[nodiscard]] VectorXd denominator() const;
  /// The derivative of `denominator` by `shape`.
  [[nodiscard]] MatrixXd denominator_slopes() const;
  /// Keeps the poles between what a record of this length can tell from an integrator and what its
  /// sampling can tell from no lag, and resonances under the Nyquist frequency.
  void confine(double length);
};

/// A term by its coefficients, which may also be unstable.
struct Fraction {
  VectorXd numerator, denominator;
  double delay = 0;

  static Fraction of(const Term& term) { return {term.numerator, term.denominator(), term.delay}; }
  [[nodiscard]] Complex operator()(Complex s) const;
  /// Of the response, by the numerator, the denominator and the delay in turn.
  [[nodiscard]] Eigen::VectorXcd slopes(Complex s) const;
  [[nodiscard]] std::vector<Complex> zeros() const;
  [[nodiscard]] std::vector<Complex> poles() const;
};

}  // namespace loopwright::identification
