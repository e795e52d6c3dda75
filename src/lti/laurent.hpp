#pragma once

#include <optional>

#include "lti/roots.hpp"
#include "lti/term.hpp"

namespace loopwright::lti {

/// A number with the sum of the sizes of everything that was added to make it. Their ratio tells
/// cancellation from smallness, whatever the units.
struct Tracked {
  WideComplex value;
  Wide size = 0;

  Tracked() = default;
  Tracked(WideComplex number) : value(number), size(modulus(number)) {}
  Tracked(WideComplex number, Wide bound) : value(number), size(bound) {}

  /// Any other norm would grow over a long product, which would then pass for a cancellation.
  static Wide modulus(WideComplex z) {
    return wide::sqrt(z.real() * z.real() + z.imag() * z.imag());
  }
  /// Poles and zeros that were found from coefficients bring errors well above one rounding.
  [[nodiscard]] bool vanishes() const { return modulus(value) <= 1e-12 * size; }

  Tracked& operator+=(const Tracked& other) {
    value += other.value;
    size += other.size;
    return *this;
  }
  /// The errors of the two factors add, to first order.
  Tracked operator*(const Tracked& other) const {
    const Wide own = modulus(value);
    const Wide others = modulus(other.value);
    return {value * other.value, size * others + own * other.size - own * others};
  }
};

/// The coefficients of (x - mode)^-1, (x - mode)^-2, ... in the term's response, delay and hold
/// included, at the mode of `pole`, which is one of `term.rational.poles`. There is one for each
/// repeat of the pole that no zero hides. Unset if they are out of range.
std::optional<std::vector<Tracked>> principal_part(const Term& term, Complex pole, double T);

}  // namespace loopwright::lti
