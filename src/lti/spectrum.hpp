#pragma once

#include "lti/dense.hpp"
#include "lti/realisation.hpp"

namespace loopwright::lti {

/// Replaces A by D^-1 A D, where D holds powers of two that even out each row with its column, and
/// returns D's diagonal. Only the first `count` indices are scaled.
VectorXd balance(MatrixXd& A, Eigen::Index count);

/// The same system with A upper triangular but for a 2 by 2 block for each complex pair. States mix
/// only within an irreducible block of A, so cascades keep their relative accuracy, and a block
/// that is singular to rounding gets exact zeros. Throws `InputError` if the iteration fails.
Realisation quasi_triangular(const Realisation& system);

}  // namespace loopwright::lti
