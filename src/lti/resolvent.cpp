#include "lti/resolvent.hpp"

#include <algorithm>

#include "numeric/dense.hpp"
#include "numeric/grid.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;
using Span = Eigen::Map<VectorXd>;
using ConstSpan = Eigen::Map<const VectorXd>;

/// The sum of a_k (re_k + j im_k).
inline Complex dot(const double* a, const double* re, const double* im, Index n) {
  if (n > 8) {
    return {ConstSpan(a, n).dot(ConstSpan(re, n)), ConstSpan(a, n).dot(ConstSpan(im, n))};
  }
  Complex sum = 0;
  for (Index k = 0; k < n; ++k) sum += a[k] * Complex(re[k], im[k]);
  return sum;
}

/// X such that X right - left X = known, for blocks of one or two states.
MatrixXd solve_sylvester(const MatrixXd& left, const MatrixXd& right, MatrixXd known) {
  const Index m = left.rows();
  MatrixXd system = MatrixXd::Zero(known.size(), known.size());
  for (Index i = 0; i < right.rows(); ++i) {
    system.block(i * m, i * m, m, m) = -left;
    for (Index j = 0; j < right.rows(); ++j) {
      system.block(i * m, j * m, m, m).diagonal().array() += right(j, i);
    }
  }
  known.resize(known.size(), 1);
  MatrixXd X = solve(system, known);
  X.resize(m, right.rows());
  return X;
}

}  // namespace

Resolvent::Resolvent(const Realisation& system, const std::vector<Complex>& exact_poles)
    : poles_(diagonal_eigenvalues(system.A)),
      A_(system.A),
      B_(system.B),
      Ct_(system.C.transpose()),
      D_(system.D) {
  for (Index k = 0; k < A_.rows(); k += blocks_.back().size) {
    blocks_.push_back({k, k + 1 < A_.rows() && A_(k + 1, k) != 0 ? 2 : 1});
  }
  std::vector<Complex> unused = exact_poles;
  for (Complex& pole : poles_) {
    const auto nearest = std::min_element(unused.begin(), unused.end(), [&](Complex a, Complex b) {
      return std::norm(a - pole) < std::norm(b - pole);
    });
    if (nearest == unused.end()) break;
    pole = *nearest;
    unused.erase(nearest);
  }
  constexpr std::size_t kWorthDiagonalising = 16;
  if (poles_.size() >= kWorthDiagonalising) diagonalise_if_accurate();
}

/// X such that the columns of X above an identity span one block's invariant subspace. Not finite
/// if an earlier block that it drives has the same pole.
MatrixXd Resolvent::invariant_subspace(std::size_t block) const {
  const auto [at, size] = blocks_[block];
  const MatrixXd own = A_.block(at, at, size, size);
  MatrixXd X = A_.block(0, at, at, size);
  for (std::size_t b = block; b-- > 0;) {
    const auto [i, m] = blocks_[b];
    if (X.middleRows(i, m).isZero(0)) continue;
    X.middleRows(i, m) = solve_sylvester(A_.block(i, i, m, m), own, X.middleRows(i, m));
    for (Index j = 0; j < size; ++j) {
      for (Index k = i; k < i + m; ++k) X.col(j).head(i) += X(k, j) * A_.col(k).head(i);
    }
  }
  return X;
}

void Resolvent::diagonalise_if_accurate() {
  constexpr double kLargestEntry = 1e4;
  Resolvent modal = *this;
  modal.coupled_ = false;
  // From the last block to the first, which is the order of back substitution in B.
  for (std::size_t block = blocks_.size() - 1; block > 0; --block) {
    const MatrixXd X = invariant_subspace(block);
    if (!(X.cwiseAbs().sum() <= kLargestEntry)) return;
    const auto [at, size] = blocks_[block];
    for (Index j = 0; j < size; ++j) {
      for (Index k = 0; k < Ct_.cols(); ++k) {
        modal.Ct_(at + j, k) += Ct_.col(k).head(at).dot(X.col(j));
      }
      for (Index k = 0; k < B_.cols(); ++k) {
        modal.B_.col(k).head(at) -= modal.B_(at + j, k) * X.col(j);
      }
    }
  }
  if (agrees_with(modal)) *this = std::move(modal);
}

/// Partial fractions cancel where a response rolls off steeply, so every channel is compared from
/// below the slowest pole to above the fastest.
bool Resolvent::agrees_with(const Resolvent& other) const {
  Band band{kInfinity, 0};
  for (const Complex pole : poles_) {
    if (pole == 0.0) continue;
    band = {std::min(band.from, 0.01 * std::abs(pole)), std::max(band.to, 100 * std::abs(pole))};
  }
  if (!(band.from > 0 && band.from < band.to && band.to < kInfinity)) return false;
  const Window whole{0, 0, static_cast<int>(D_.rows()), static_cast<int>(D_.cols())};
  for (const double w : log_spaced(band, 9)) {
    const CMatrix expected = response(w * Complex(0.1, 1), whole);
    const CMatrix error = other.response(w * Complex(0.1, 1), whole) - expected;
    for (int k = 0; k < error.size(); ++k) {
      if (!(magnitude(error[k]) <= 1e-9 * magnitude(expected[k]))) return false;
    }
  }
  return true;
}

void Resolvent::solve_row(int output, Complex x, const Complex* inverse, double* re,
                          double* im) const {
  for (const auto [k, size] : blocks_) {
    const auto drive = [&, known = coupled_ ? k : 0](Index i) {
      return (Ct_(i, output) + dot(&A_(0, i), re, im, known)) * inverse[i];
    };
    Complex first = drive(k);
    if (size == 2) {
      const Complex second = drive(k + 1);
      const Complex solved = first * A_(k, k + 1) + second * (x - A_(k, k));
      first = first * (x - A_(k + 1, k + 1)) + second * A_(k + 1, k);
      re[k + 1] = solved.real();
      im[k + 1] = solved.imag();
    }
    re[k] = first.real();
    im[k] = first.imag();
  }
}

void Resolvent::solve_column(int input, Complex x, const Complex* inverse, double* re,
                             double* im) const {
  Span(re, B_.rows()) = B_.col(input);
  Span(im, B_.rows()).setZero();
  for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block) {
    const Index k = block->at;
    const auto settle = [&](Index i, Complex state) {
      re[i] = state.real();
      im[i] = state.imag();
      if (!coupled_) return;
      Span(re, k) += state.real() * A_.col(i).head(k);
      Span(im, k) += state.imag() * A_.col(i).head(k);
    };
    Complex first = Complex(re[k], im[k]) * inverse[k];
    if (block->size == 2) {
      const Complex second = Complex(re[k + 1], im[k + 1]) * inverse[k];
      settle(k + 1, first * A_(k + 1, k) + second * (x - A_(k, k)));
      first = first * (x - A_(k + 1, k + 1)) + second * A_(k, k + 1);
    }
    settle(k, first);
  }
}

CMatrix Resolvent::response(Complex x, const Window& window) const {
  const Index n = A_.rows();
  CMatrix result(window.rows, window.cols);
  for (int i = 0; i < window.rows; ++i) {
    for (int j = 0; j < window.cols; ++j) result(i, j) = D_(window.row + i, window.col + j);
  }
  if (n == 0) return result;
  thread_local std::vector<Complex> inverse;
  thread_local std::vector<double> states;
  if (std::ssize(inverse) < n) {
    states.resize(2 * n);
    inverse.resize(n);
  }
  double* const re = states.data();
  double* const im = re + n;
  for (const auto [k, size] : blocks_) {
    const Complex characteristic =
        size == 1 ? x - poles_[k] : (x - poles_[k]) * (x - poles_[k + 1]);
    inverse[k] = inverse[k + size - 1] = 1.0 / characteristic;
  }

  if (window.rows <= window.cols) {
    for (int i = 0; i < window.rows; ++i) {
      solve_row(window.row + i, x, inverse.data(), re, im);
      for (int j = 0; j < window.cols; ++j) result(i, j) += dot(&B_(0, window.col + j), re, im, n);
    }
  } else {
    for (int j = 0; j < window.cols; ++j) {
      solve_column(window.col + j, x, inverse.data(), re, im);
      for (int i = 0; i < window.rows; ++i) result(i, j) += dot(&Ct_(0, window.row + i), re, im, n);
    }
  }
  return result;
}

}  // namespace loopwright::lti
