#pragma once

#include <functional>

#include "lti/realisation.hpp"

namespace loopwright::lti {

/// As `realise`, with the poles that `leads` picks in the first states, which no other state
/// drives. It must pick both of a conjugate pair or neither. A is block lower triangular.
Realisation realise(const Rational& rational, const std::function<bool(Complex)>& leads);

/// A cascade without the partial fractions of the poles in its first `count` states, none of which
/// may be a pole of the other states.
Realisation without_leading_modes(const Realisation& cascade, int count);

/// A delay of whole samples, as a shift register.
Realisation sample_delay(int samples, double T);
/// The Pade all-pass of a delay; under Tustin's rule when T > 0.
Realisation pade_delay(double delay, int order, double T);

/// The sum of systems, each from some inputs to some outputs of a larger one.
struct Placed {
  Realisation system;
  int row = 0;
  int col = 0;
};
Realisation parallel(const std::vector<Placed>& parts, int outputs, int inputs);

}  // namespace loopwright::lti
