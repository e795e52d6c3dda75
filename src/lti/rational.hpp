#pragma once

#include <string>
#include <vector>

#include "numeric/series.hpp"

namespace loopwright::lti {

/// Real coefficients, lowest power first.
using Polynomial = std::vector<double>;

Polynomial multiply(const Polynomial& a, const Polynomial& b);
/// Roots in exact conjugate pairs, from a balanced companion matrix; roots at 0 are exact.
/// Leading zero coefficients are ignored.
std::vector<Complex> roots(const Polynomial& p);
/// The monic polynomial with these roots, which come in conjugate pairs.
Polynomial from_roots(const std::vector<Complex>& roots);

/// gain * prod(x - zeros) / prod(x - poles). Nothing is ever cancelled: a pole that a zero hides
/// is still a mode of the system.
struct Rational {
  double gain = 0;
  std::vector<Complex> zeros, poles;

  /// numerator / denominator, both polynomials in this function's own variable.
  static Rational from_polynomials(const Polynomial& numerator, const Polynomial& denominator);
  /// The same for polynomials in z, as a function of x = (z - 1) / T. Roots that are at z = 1 to
  /// within rounding are put there exactly.
  static Rational from_z_polynomials(const Polynomial& numerator, const Polynomial& denominator,
                                     double T);

  [[nodiscard]] Complex operator()(Complex x) const;
  [[nodiscard]] Series operator()(const Series& x) const;
  [[nodiscard]] bool is_proper() const { return gain == 0 || zeros.size() <= poles.size(); }
};

Rational operator*(const Rational& a, const Rational& b);

/// A function of s as a function of x under Tustin's rule. Unchanged when T is 0.
Rational tustin(const Rational& in_s, double T);

/// rational(x) * exp(-delay s).
struct DelayedRational {
  Rational rational;
  double delay = 0;
};

}  // namespace loopwright::lti
