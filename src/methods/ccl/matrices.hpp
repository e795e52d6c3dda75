#pragma once

#include "lti/realisation.hpp"

namespace loopwright::internal::ccl {

using Eigen::Index;
using lti::MatrixXd;
using lti::Realisation;
using lti::VectorXd;

/// For small matrices, any of which may be empty.
inline MatrixXd times(const MatrixXd& A, const MatrixXd& B) { return A.lazyProduct(B); }
inline MatrixXd times(const MatrixXd& A, const MatrixXd& B, const MatrixXd& C) {
  return times(times(A, B), C);
}
inline MatrixXd identity(Index n) { return MatrixXd::Identity(n, n); }

inline Realisation transposed(const Realisation& system) {
  return {system.A.transpose(), system.C.transpose(), system.B.transpose(), system.D.transpose()};
}

inline Realisation constant_system(const MatrixXd& D) {
  return {MatrixXd(0, 0), MatrixXd(0, D.cols()), MatrixXd(D.rows(), 0), D};
}

}  // namespace loopwright::internal::ccl
