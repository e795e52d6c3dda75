#pragma once

#include <vector>

#include "lti/realisation.hpp"

namespace loopwright::lti {

/// One of the parts whose sum is an entry of a matrix of transfer functions.
struct Term {
  int row = 0;
  int col = 0;
  Rational rational;   ///< Proper and not zero. A function of x, or of s if `held`.
  double delay = 0;    ///< Seconds; whole samples in a sampled system.
  bool held = false;   ///< Behind a zero-order hold.
  double advance = 0;  ///< If `held`: the seconds by which the true delay falls short of `delay`.

  /// One of `rational`'s poles as a value of x.
  [[nodiscard]] Complex mode(Complex pole, double T) const {
    return held ? Point::at_s(pole, T).x : pole;
  }
};

/// A pole that the terms write more often than the system has it. A complex one stands for its
/// conjugate too.
struct SharedPole {
  /// An entry in which the terms' principal parts cancel, down to a pole of a lower `order`.
  struct Cancellation {
    int row = 0;
    int col = 0;
    int order = 0;
  };

  Complex x;
  /// The sum of the terms' principal parts with the fewest states, followed by a state for each
  /// mode that a zero hides within one term. A is triangular with `x` on its diagonal.
  Eigen::MatrixXcd A, B, C;
  std::vector<Cancellation> cancellations;

  [[nodiscard]] bool covers(Complex mode) const;
  /// With real matrices, the conjugate's states included.
  [[nodiscard]] Realisation realise() const;
};

/// Makes poles that differ only by rounding equal, and returns those that are written too often:
/// all the unstable and marginal ones, and the stable ones that split off without loss of accuracy.
std::vector<SharedPole> share_poles(std::vector<Term>& terms, int outputs, int inputs, double T);

}  // namespace loopwright::lti
