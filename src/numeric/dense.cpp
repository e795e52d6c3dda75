#include "numeric/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <utility>

#include "numeric/qr.hpp"
#include "numeric/wide.hpp"

namespace loopwright::lti {

VectorXd balance(MatrixXd& A, Eigen::Index count) {
  constexpr int kSweeps = 200;
  VectorXd scale = VectorXd::Ones(A.rows());
  bool changed = true;
  for (int sweep = 0; changed && sweep < kSweeps; ++sweep) {
    changed = false;
    for (Eigen::Index i = 0; i < count; ++i) {
      const double diagonal = std::exchange(A(i, i), 0.0);
      const double col = A.col(i).cwiseAbs().sum();
      const double row = A.row(i).cwiseAbs().sum();
      if (std::max(col, row) > 2 * std::min(col, row) && std::isnormal(col) && std::isnormal(row)) {
        const double factor = std::ldexp(1.0, (std::ilogb(row) - std::ilogb(col)) / 2);
        if (col * factor + row / factor < 0.95 * (col + row)) {
          A.col(i) *= factor;
          A.row(i) /= factor;
          scale(i) *= factor;
          changed = true;
        }
      }
      A(i, i) = diagonal;
    }
  }
  return scale;
}

MatrixXd solve(const MatrixXd& A, const MatrixXd& B) {
  if (A.size() == 0 || B.size() == 0) return MatrixXd::Zero(A.cols(), B.cols());
  return A.partialPivLu().solve(B);
}

VectorXd nearest_null_vector(const MatrixXd& A) {
  const Eigen::FullPivLU<MatrixXd> lu(A);
  const MatrixXd& U = lu.matrixLU();
  const Eigen::Index rank = std::min(lu.nonzeroPivots(), A.rows() - 1);
  VectorXd v = VectorXd::Unit(A.rows(), rank);
  for (Eigen::Index i = rank - 1; i >= 0; --i) {
    for (Eigen::Index j = i + 1; j <= rank; ++j) v(i) -= U(i, j) * v(j);
    v(i) /= U(i, i);
  }
  VectorXd result(A.rows());
  for (Eigen::Index i = 0; i < A.rows(); ++i) result(lu.permutationQ().indices()(i)) = v(i);
  Eigen::Index largest = 0;
  result.cwiseAbs().maxCoeff(&largest);
  const double scale = result(largest);
  return result / scale;
}

std::optional<RealSchur> real_schur(const MatrixXd& A, bool with_vectors) {
  if (!A.allFinite()) return std::nullopt;
  if (!with_vectors) {
    RealSchur blocks{A, {}};
    if (reduce_to_eigenvalues(blocks.U)) return blocks;
  }
  Eigen::RealSchur<MatrixXd> schur(A, with_vectors);
  if (schur.info() == Eigen::Success) {
    return RealSchur{schur.matrixT(), with_vectors ? schur.matrixU() : MatrixXd()};
  }
  // The shifts can cycle on a matrix with symmetries, which a reflection breaks.
  VectorXd v(A.rows());
  for (Eigen::Index i = 0; i < v.size(); ++i) v(i) = std::sin(static_cast<double>(i + 1));
  MatrixXd H = MatrixXd::Identity(A.rows(), A.rows());
  for (Eigen::Index j = 0; j < v.size(); ++j) H.col(j) -= 2 * v(j) / v.squaredNorm() * v;
  schur.setMaxIterations(400 * A.rows());
  schur.compute(MatrixXd(H * MatrixXd(A * H)), with_vectors);
  if (schur.info() != Eigen::Success) return std::nullopt;
  return RealSchur{schur.matrixT(), with_vectors ? MatrixXd(H * schur.matrixU()) : MatrixXd()};
}

std::vector<Complex> diagonal_eigenvalues(const MatrixXd& U) {
  std::vector<Complex> values;
  values.reserve(U.rows());
  for (Eigen::Index i = 0; i < U.rows(); ++i) {
    if (i + 1 == U.rows() || U(i + 1, i) == 0) {
      values.emplace_back(U(i, i));
      continue;
    }
    const double mean = 0.5 * (U(i, i) + U(i + 1, i + 1));
    const Wide half = Wide(0.5) * (U(i, i) - U(i + 1, i + 1));
    const Wide square = half * half + static_cast<Wide>(U(i, i + 1)) * U(i + 1, i);
    const auto offset = static_cast<double>(wide::sqrt(wide::abs(square)));
    values.push_back(square < 0 ? Complex(mean, offset) : Complex(mean + offset));
    values.push_back(square < 0 ? Complex(mean, -offset) : Complex(mean - offset));
    ++i;
  }
  return values;
}

SelfAdjointEigen<MatrixXd> symmetric_eigen(const MatrixXd& A, bool with_vectors) {
  if (A.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(
      A, with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
  return {solver.eigenvalues(), with_vectors ? solver.eigenvectors() : MatrixXd()};
}

}  // namespace loopwright::lti
