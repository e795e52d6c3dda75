#pragma once

#include <Eigen/Core>

namespace loopwright::lti {

/// Overwrites A with a matrix whose diagonal blocks, of one state or of a complex pair, have A's
/// eigenvalues; the entries above those blocks mean nothing. False if the iteration fails.
///
/// Eigen always forms the whole Schur factor, which takes three times as long, and a search needs
/// the closed loop's poles at every step.
bool reduce_to_eigenvalues(Eigen::MatrixXd& A);

}  // namespace loopwright::lti
