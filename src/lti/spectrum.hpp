#pragma once

#include "lti/realisation.hpp"
#include "numeric/dense.hpp"

namespace loopwright::lti {

/// The same system with A upper triangular but for a 2 by 2 block for each complex pair. States mix
/// only within an irreducible block of A, so cascades keep their relative accuracy, and a block
/// that is singular to rounding gets exact zeros. Throws `InputError` if the iteration fails.
Realisation quasi_triangular(const Realisation& system);

}  // namespace loopwright::lti
