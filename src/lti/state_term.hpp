#pragma once

#include <mutex>

#include "lti/fraction.hpp"
#include "lti/resolvent.hpp"

namespace loopwright::lti {

/// An expression's ss(v, A, B, C, D) = C (v I - A)^-1 B + D, with one input and one output. In z it
/// is held in d = z - 1, and it never becomes a polynomial, so poles near 1 keep their digits.
/// Thread-safe.
class StateTerm {
 public:
  /// `system` is in s, or in z for `Basis::kShifted`. Throws `InputError` if its poles cannot be
  /// computed.
  StateTerm(Realisation system, Basis basis);

  /// At a value of s or z, whichever it was written in.
  [[nodiscard]] Complex value(Complex variable) const;

  struct Factored {
    Fraction fraction;  ///< In the term's basis, with a pole for each state. The gain may be 0.
    bool is_accurate = false;  ///< Its response is that of the matrices. The poles always hold.
  };
  [[nodiscard]] const Factored& factored() const;

 private:
  double origin_;       ///< The value of the written variable at which the basis is 0.
  Realisation system_;  ///< In the basis.
  Resolvent resolvent_;
  mutable std::once_flag factored_once_;
  mutable Factored factored_;
};

}  // namespace loopwright::lti
