#include "lti/resolvent.hpp"

#include <algorithm>
#include <utility>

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
  constexpr Index kWorthDecoupling = 16;
  constexpr Index kMostResidues = 1 << 22;  // Every entry keeps one a state.
  if (A_.rows() >= kWorthDecoupling && A_.rows() * D_.size() <= kMostResidues) {
    decouple_if_accurate();
  }
}

/// Extends A V = V U by one block of columns, and returns the earlier blocks that it still drives
/// in U, because their poles are too near its own. V is unit upper triangular; U starts as A.
std::vector<std::size_t> Resolvent::decouple(std::size_t block, MatrixXd& V, MatrixXd& U) const {
  constexpr double kLargestGrowth = 1e4;  // Of a column of V, and so of rounding errors.
  const auto [at, size] = blocks_[block];
  const MatrixXd own = A_.block(at, at, size, size);
  MatrixXd left = A_.block(0, at, at, size);
  std::vector<std::size_t> driven;
  double growth = 0;
  U.block(0, at, at, size).setZero();
  for (std::size_t b = block; b-- > 0;) {
    const auto [i, m] = blocks_[b];
    const MatrixXd known = left.middleRows(i, m);
    if (known.isZero(0)) continue;
    const MatrixXd X = solve_sylvester(A_.block(i, i, m, m), own, known);
    const bool is_apart = growth + X.cwiseAbs().sum() <= kLargestGrowth;
    if (is_apart) {
      growth += X.cwiseAbs().sum();
    } else {
      driven.push_back(b);
    }
    (is_apart ? V : U).block(i, at, m, size) = is_apart ? X : known;
    for (Index j = 0; j < size; ++j) {
      for (Index k = i; k < i + m; ++k) {
        const double factor = is_apart ? V(k, at + j) : -U(k, at + j);
        left.col(j).head(i) += factor * (is_apart ? A_ : std::as_const(V)).col(k).head(i);
      }
    }
  }
  return driven;
}

void Resolvent::decouple_if_accurate() {
  const Index n = A_.rows();
  Resolvent modal = *this;
  MatrixXd V = MatrixXd::Identity(n, n);
  std::vector<bool> is_coupled(blocks_.size());
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    for (const std::size_t other : decouple(block, V, modal.A_)) {
      is_coupled[block] = is_coupled[other] = true;
    }
  }
  for (Index k = n - 1; k > 0; --k) {
    for (Index j = 0; j < Ct_.cols(); ++j) modal.Ct_(k, j) = Ct_.col(j).dot(V.col(k));
    for (Index j = 0; j < B_.cols(); ++j)
      modal.B_.col(j).head(k) -= modal.B_(k, j) * V.col(k).head(k);
  }
  modal.modes_ = ModalSum(static_cast<int>(D_.rows()), static_cast<int>(D_.cols()));
  std::vector<Block> kept;
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    const auto [at, size] = blocks_[block];
    if (is_coupled[block]) {
      kept.push_back(blocks_[block]);
      continue;
    }
    modal.modes_.add(A_.block(at, at, size, size), modal.B_.middleRows(at, size),
                     modal.Ct_.middleRows(at, size).transpose(),
                     std::span(poles_).subspan(at, size));
  }
  modal.keep_only(kept);
  if (agrees_with(modal)) *this = std::move(modal);
}

void Resolvent::keep_only(const std::vector<Block>& kept) {
  std::vector<Index> states;
  blocks_.clear();
  for (const auto [at, size] : kept) {
    blocks_.push_back({std::ssize(states), size});
    for (Index k = at; k < at + size; ++k) states.push_back(k);
  }
  // No state moves to a later place, so each is read before it is overwritten.
  const Index n = std::ssize(states);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) A_(i, j) = A_(states[i], states[j]);
    B_.row(j) = B_.row(states[j]);
    Ct_.row(j) = Ct_.row(states[j]);
    std::swap(poles_[j], poles_[states[j]]);
  }
  A_ = MatrixXd(A_.topLeftCorner(n, n));
  B_ = MatrixXd(B_.topRows(n));
  Ct_ = MatrixXd(Ct_.topRows(n));
}

/// Partial fractions cancel where a response rolls off steeply, so every channel is compared from
/// below the slowest pole to above the fastest. In dense coordinates the substitution cancels there
/// too, and a large model is then not held to digits that it has lost anyway.
bool Resolvent::agrees_with(const Resolvent& other) const {
  constexpr double kAgreement = 1e-9;
  constexpr double kRounding = 1e-13;
  constexpr Index kCostlyStates = 64;
  Band band{kInfinity, 0};
  for (const Complex pole : poles_) {
    if (pole == 0.0) continue;
    band = {std::min(band.from, 0.01 * std::abs(pole)), std::max(band.to, 100 * std::abs(pole))};
  }
  if (!(band.from > 0 && band.from < band.to && band.to < kInfinity)) return false;
  const Window whole{0, 0, static_cast<int>(D_.rows()), static_cast<int>(D_.cols())};
  const Index n = A_.rows();
  std::vector<Complex> inverse(n);
  VectorXd re(n);
  VectorXd im(n);
  for (const double w : log_spaced(band, 9)) {
    const Complex x = w * Complex(0.1, 1);
    const CMatrix expected = response(x, whole);
    const CMatrix error = other.response(x, whole) - expected;
    invert_blocks(x, inverse.data());
    for (int i = 0; i < whole.rows; ++i) {
      solve_row(i, x, inverse.data(), re.data(), im.data());
      const VectorXd sizes = re.cwiseAbs() + im.cwiseAbs();
      for (int j = 0; j < whole.cols; ++j) {
        const double lost = n < kCostlyStates ? 0 : kRounding * sizes.dot(B_.col(j).cwiseAbs());
        if (!(magnitude(error(i, j)) <= kAgreement * magnitude(expected(i, j)) + lost))
          return false;
      }
    }
  }
  return true;
}

void Resolvent::invert_blocks(Complex x, Complex* inverse) const {
  for (const auto [k, size] : blocks_) {
    const Complex characteristic =
        size == 1 ? x - poles_[k] : (x - poles_[k]) * (x - poles_[k + 1]);
    inverse[k] = inverse[k + size - 1] = 1.0 / characteristic;
  }
}

void Resolvent::solve_row(int output, Complex x, const Complex* inverse, double* re,
                          double* im) const {
  for (const auto [k, size] : blocks_) {
    const auto drive = [&, known = k](Index i) {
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
  modes_.add_response(x, window, result);
  if (n == 0) return result;
  thread_local std::vector<Complex> inverse;
  thread_local std::vector<double> states;
  if (std::ssize(inverse) < n) {
    states.resize(2 * n);
    inverse.resize(n);
  }
  double* const re = states.data();
  double* const im = re + n;
  invert_blocks(x, inverse.data());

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
