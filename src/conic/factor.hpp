#pragma once

#include <Eigen/Core>
#include <vector>

/// The dense kernels, compiled once.
namespace loopwright::conic {

Eigen::MatrixXd product(const Eigen::MatrixXd& A, const Eigen::MatrixXd& B);
/// Replaces a symmetric matrix by its lower factor. False unless it is positive definite.
bool cholesky(Eigen::MatrixXd& M);

/// A split of the space that A acts on: A * range has orthonormal columns, and A * null is zero.
struct ColumnSpace {
  Eigen::MatrixXd range, null;
};
ColumnSpace column_space(const Eigen::MatrixXd& A);

}  // namespace loopwright::conic
