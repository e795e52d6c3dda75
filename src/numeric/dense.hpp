#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "numeric/types.hpp"

/// Eigen's decompositions behind plain functions, so that each is compiled once. None of them
/// balances its argument; lti/spectrum.hpp does.
namespace loopwright::lti {

using Eigen::MatrixXcd;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

/// Replaces A by D^-1 A D, where D holds powers of two that even out each row with its column, and
/// returns D's diagonal. Only the first `count` indices are scaled.
VectorXd balance(MatrixXd& A, Eigen::Index count);

/// A^-1 B by partial pivoting. Not finite if A is singular.
MatrixXd solve(const MatrixXd& A, const MatrixXd& B);

/// The vector, with largest entry 1, that complete pivoting finds nearest to A's null space.
VectorXd nearest_null_vector(const MatrixXd& A);

/// A = Q U Q^T, with U upper triangular but for a 2 by 2 block for each complex pair.
struct RealSchur {
  MatrixXd U, Q;
};
/// Unless `with_vectors`, Q is empty and only the diagonal blocks of U hold. Unset if the iteration
/// fails.
std::optional<RealSchur> real_schur(const MatrixXd& A, bool with_vectors);
/// The eigenvalues of such a U in the order of its diagonal, in exact conjugate pairs.
std::vector<Complex> diagonal_eigenvalues(const MatrixXd& U);

/// NaN if the iteration fails.
std::vector<Complex> complex_eigenvalues(const MatrixXcd& A);

/// Rising eigenvalues, with unit eigenvectors in the columns of `vectors`.
template <class Matrix>
struct SelfAdjointEigen {
  VectorXd values;
  Matrix vectors;
};
/// Both read only the lower triangle.
SelfAdjointEigen<MatrixXd> symmetric_eigen(const MatrixXd& A, bool with_vectors = true);
SelfAdjointEigen<MatrixXcd> hermitian_eigen(const MatrixXcd& A, bool with_vectors);

}  // namespace loopwright::lti
