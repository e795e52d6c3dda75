#include "lti/resolvent.hpp"

#include <algorithm>

#include "lti/grid.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;

/// The sum of a_k b_k.
Complex dot(const Complex* a, const Complex* b, Index n) {
  if (n > 8) {
    using Column = Eigen::Map<const VectorXcd>;
    return Column(a, n).cwiseProduct(Column(b, n)).sum();
  }
  Complex sum = 0;
  for (Index k = 0; k < n; ++k) sum += a[k] * b[k];
  return sum;
}

/// Multiplies columns k and k + 1 by the unitary matrix whose first column is (c, s).
template <class Matrix>
void rotate_columns(Matrix&& M, Index k, Complex c, Complex s) {
  for (Index i = 0; i < M.rows(); ++i) {
    const Complex first = M(i, k);
    M(i, k) = first * c + M(i, k + 1) * s;
    M(i, k + 1) = M(i, k + 1) * std::conj(c) - first * std::conj(s);
  }
}

}  // namespace

Resolvent::Resolvent(const Realisation& system, const std::vector<Complex>& exact_poles)
    : poles_(diagonal_eigenvalues(system.A)),
      U_(system.A.cast<Complex>()),
      B_(system.B.cast<Complex>()),
      Ct_(system.C.transpose().cast<Complex>()),
      D_(system.D) {
  split_pairs();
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

/// Rotates each 2 by 2 block onto its first eigenvector.
void Resolvent::split_pairs() {
  for (Index k = 0; k + 1 < U_.rows(); ++k) {
    if (U_(k + 1, k) == 0.0) continue;
    Complex c = poles_[k] - U_(k + 1, k + 1);
    Complex s = U_(k + 1, k);
    const double length = std::hypot(std::abs(c), std::abs(s));
    c /= length;
    s /= length;
    rotate_columns(U_, k, c, s);
    rotate_columns(Ct_.transpose(), k, c, s);
    rotate_columns(U_.transpose(), k, std::conj(c), std::conj(s));
    rotate_columns(B_.transpose(), k, std::conj(c), std::conj(s));
    ++k;
  }
}

void Resolvent::diagonalise_if_accurate() {
  constexpr double kLargestEntry = 1e4;
  const Index n = U_.rows();
  Resolvent modal = *this;
  modal.U_.resize(0, 0);
  // From the last eigenvector to the first, which is the order of back substitution in X^-1 B.
  for (Index j = n - 1; j > 0; --j) {
    VectorXcd x = U_.col(j).head(j);
    for (Index i = j - 1; i >= 0; --i) {
      if (x(i) == 0.0) continue;
      x(i) /= poles_[j] - poles_[i];
      if (!(magnitude(x(i)) <= kLargestEntry)) return;
      x.head(i) += x(i) * U_.col(i).head(i);
    }
    for (Index k = 0; k < Ct_.cols(); ++k) modal.Ct_(j, k) += dot(&Ct_(0, k), x.data(), j);
    for (Index k = 0; k < B_.cols(); ++k) modal.B_.col(k).head(j) -= modal.B_(j, k) * x;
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
    const Gain expected = response(w * Complex(0.1, 1), whole);
    const Gain error = other.response(w * Complex(0.1, 1), whole) - expected;
    for (int k = 0; k < error.size(); ++k) {
      if (!(magnitude(error[k]) <= 1e-9 * magnitude(expected[k]))) return false;
    }
  }
  return true;
}

Gain Resolvent::response(Complex x, const Window& window) const {
  const Index n = std::ssize(poles_);
  Gain result(window.rows, window.cols);
  for (int i = 0; i < window.rows; ++i) {
    for (int j = 0; j < window.cols; ++j) result(i, j) = D_(window.row + i, window.col + j);
  }
  if (n == 0) return result;
  thread_local std::vector<Complex> space;
  if (std::ssize(space) < 2 * n) space.resize(2 * n);
  Complex* const inverse = space.data();
  Complex* const state = inverse + n;
  for (Index k = 0; k < n; ++k) inverse[k] = 1.0 / (x - poles_[k]);
  const bool coupled = U_.size() > 0;

  if (window.rows <= window.cols) {
    for (int i = 0; i < window.rows; ++i) {
      const Complex* c = &Ct_(0, window.row + i);
      for (Index k = 0; k < n; ++k) {
        state[k] = (coupled ? c[k] + dot(&U_(0, k), state, k) : c[k]) * inverse[k];
      }
      for (int j = 0; j < window.cols; ++j) result(i, j) += dot(state, &B_(0, window.col + j), n);
    }
    return result;
  }
  Eigen::Map<VectorXcd> column(state, n);
  for (int j = 0; j < window.cols; ++j) {
    column = B_.col(window.col + j);
    for (Index k = n - 1; k >= 0; --k) {
      const Complex solved = state[k] *= inverse[k];
      if (coupled) column.head(k) += solved * U_.col(k).head(k);
    }
    for (int i = 0; i < window.rows; ++i) result(i, j) += dot(state, &Ct_(0, window.row + i), n);
  }
  return result;
}

}  // namespace loopwright::lti
