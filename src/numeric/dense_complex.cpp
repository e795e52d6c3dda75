#include <Eigen/Eigenvalues>

#include "numeric/dense.hpp"

namespace loopwright::lti {

std::vector<Complex> complex_eigenvalues(const MatrixXcd& A) {
  std::vector<Complex> values(A.rows(), std::numeric_limits<double>::quiet_NaN());
  if (A.size() == 0 || !A.allFinite()) return values;
  const Eigen::ComplexSchur<MatrixXcd> schur(A, false);
  if (schur.info() != Eigen::Success) return values;
  for (Eigen::Index i = 0; i < A.rows(); ++i) values[i] = schur.matrixT()(i, i);
  return values;
}

SelfAdjointEigen<MatrixXcd> hermitian_eigen(const MatrixXcd& A, bool with_vectors) {
  if (A.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<MatrixXcd> solver(
      A, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
  return {solver.eigenvalues(), with_vectors ? solver.eigenvectors() : MatrixXcd()};
}

}  // namespace loopwright::lti
