#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "lti/roots.hpp"

namespace loopwright::lti {

/// Monic real factors, each given by a root: a real one, or the upper one of a conjugate pair.
using Factors = std::vector<Complex>;

/// gain * zeros / poles * exp(-delay s), with a gain that is not zero.
struct Fraction {
  Wide gain = 1;
  Factors zeros, poles;
  double delay = 0;
};

/// The variable that roots are values of: the one written, or d = z - 1 for an expression in z.
enum class Basis : std::uint8_t { kPlain, kShifted };

/// Two roots this close, relative to their size, are the same root written in two ways.
inline bool same_root(Complex a, Complex b) {
  constexpr double kTolerance = 1e-11;
  return (a.imag() == 0) == (b.imag() == 0) &&
         std::abs(a.real() - b.real()) + std::abs(a.imag() - b.imag()) <=
             kTolerance * (std::abs(a.real()) + std::abs(a.imag()));
}

int degree(const Factors& factors);
/// Every root, conjugates included.
std::vector<Complex> all_roots(const Factors& factors);
WideComplex evaluate(const Factors& factors, WideComplex x);
/// Removes from both lists the factors that they share, and returns those.
Factors take_common(Factors& a, Factors& b);

/// Throws `InputError` if the numerator or the denominator is above the limit on the order.
void check_order(const Fraction& fraction);

/// Bounds the arithmetic spent on one expression, so that no input can take minutes.
class Budget {
 public:
  /// Throws `InputError` once it is used up.
  void spend(double operations);

 private:
  double left_ = 1e9;
};

/// The sum of fractions of one delay over their least common denominator; its gain is 0 if they
/// cancel. Factors that all the numerators share stay exact.
Fraction add_fractions(std::span<const Fraction> parts, Basis basis, Budget& budget);

/// Improves `found`, the zeros of the sum of `parts` other than those in `sum`, where expanding the
/// numerator has cost them their accuracy, as it does for a sum of many modes. Throws `InputError`
/// if they stay inaccurate.
void refine_zeros(std::span<const Fraction> parts, const Fraction& sum, Basis basis, Factors& found,
                  Budget& budget);

}  // namespace loopwright::lti
