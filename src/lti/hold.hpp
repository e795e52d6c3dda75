#pragma once

#include "lti/realisation.hpp"

namespace loopwright::lti {

/// A delay as whole samples less a fraction of one.
struct SampledDelay {
  double whole = 0;    ///< Seconds: a multiple of T.
  double advance = 0;  ///< Seconds, in [0, T). Exactly 0 if the delay is whole to within rounding.
};
SampledDelay split_delay(double delay, double T);

/// A continuous system behind a zero-order hold, in delta form, with its output read `advance`
/// seconds after each sample (the modified z-transform). The states keep their meaning, so A keeps
/// a triangular pattern and its integrators. Throws `InputError` if a mode overflows in one sample.
Realisation hold(const Realisation& continuous, double T, double advance);

}  // namespace loopwright::lti
