#pragma once

#include "lti/fraction.hpp"
#include "lti/program.hpp"

namespace loopwright::lti {

/// Fractions that are still to be added; empty for 0. A sum waits until it is multiplied, so that a
/// polynomial is factored once, not after each of its terms.
using Sum = std::vector<Fraction>;

/// Runs a tape on sums of fractions in place of numbers. Throws `InputError` without a source.
class Algebra {
 public:
  /// The sum for `step`, which holds a variable, from those of its operands.
  Sum apply(const Step& step, Sum a, Sum b);
  /// One fraction for each distinct delay, shortest first.
  Sum collect(Sum sum, Basis basis);

  static Sum constant(double value);
  static Basis basis_of(const Step& step) {
    return (step.holds & kHoldsZ) != 0 ? Basis::kShifted : Basis::kPlain;
  }

 private:
  Sum add(Sum a, Sum b, Basis basis);
  Sum multiply(Sum a, Sum b, Basis basis);
  Sum divide(Sum a, Sum b, Basis basis);
  Sum power(Sum base, int exponent, Basis basis);
  Sum exponential(Sum argument);
  Fraction product(Fraction a, const Fraction& b, Basis basis);

  Budget budget_;
};

}  // namespace loopwright::lti
