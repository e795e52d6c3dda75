#include "conic/factor.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>

namespace loopwright::conic {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd product(const MatrixXd& A, const MatrixXd& B) {
  // Packing for the blocked product costs more than it saves on small matrices.
  return A.size() + B.size() <= 300 ? MatrixXd(A.lazyProduct(B)) : MatrixXd(A * B);
}

bool cholesky(MatrixXd& M) {
  const Eigen::LLT<Eigen::Ref<MatrixXd>> factor(M);
  M.triangularView<Eigen::StrictlyUpper>().setZero();
  return factor.info() == Eigen::Success && M.allFinite();
}

ColumnSpace column_space(const MatrixXd& A) {
  const Index n = A.cols();
  if (A.size() == 0 || A.isZero(0)) return {MatrixXd(n, 0), MatrixXd::Identity(n, n)};
  Eigen::ColPivHouseholderQR<MatrixXd> qr(A);
  qr.setThreshold(1e-12);
  const Index rank = qr.rank();
  // With A P = Q [R1 R2], the columns of P [R1^-1, -R1^-1 R2; 0, I].
  MatrixXd basis = MatrixXd::Identity(n, n);
  basis.topRightCorner(rank, n - rank) = -qr.matrixQR().topRightCorner(rank, n - rank);
  qr.matrixQR()
      .topLeftCorner(rank, rank)
      .triangularView<Eigen::Upper>()
      .solveInPlace(basis.topRows(rank));
  basis = qr.colsPermutation() * basis;
  return {basis.leftCols(rank), basis.rightCols(n - rank)};
}

}  // namespace loopwright::conic
