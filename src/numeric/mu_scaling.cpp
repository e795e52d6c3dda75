#include "numeric/mu_scaling.hpp"

#include <algorithm>

namespace loopwright::lti {
namespace {

/// Singular values within a few percent of the largest are felt from the start.
constexpr double kFirstTau = 0.02;
/// The soft maximum is then within 1e-8 of the true one, and its weights still have seven digits.
constexpr double kLeastTau = 1e-8;
/// On log sigma^2: far under the tolerance of a goal.
constexpr double kScalingAccuracy = 2e-10;
/// On the gradient by x, which is about the relative error of the slope by M.
constexpr double kSlopeAccuracy = 1e-7;
/// A singular value with less weight than exp(-this) has no effect on either.
constexpr double kWeightless = 30;
/// With this much weight beside the largest singular value, the minimum is taken to lie on a kink.
/// It then moves linearly with tau, which can fall fast.
constexpr double kKinkWeight = 0.002;
constexpr double kFallOnKink = 15;
constexpr double kFallOffKink = 6;
/// Newton's model holds while it promises less than this share of tau.
constexpr double kCentred = 0.002;
/// The gain moves once the other scalings have no more than this share of its error left to gain.
constexpr double kNearlyScaled = 0.2;
/// The longest step in x. A triangular matrix has its minimum at infinity.
constexpr double kLongestScalingStep = 4;
/// Balancing stops at a coupling this small against the whole, in squares,
constexpr double kNegligibleCoupling = 1e-24;
/// and well before exp(x) overflows.
constexpr double kLargestLogScale = 250;
constexpr int kMostScalingSteps = 200;
constexpr int kMostBacktracks = 24;

double log_square(const SingularTriple& triple) { return 2 * std::log(triple.value); }

/// log sigma_0^2 - log sigma_a^2.
double log_gap(const SingularTriple& larger, const SingularTriple& smaller) {
  return 2 * std::log(larger.value / smaller.value);
}

double soft_maximum(const std::vector<SingularTriple>& triples, double tau) {
  double others = 0;
  for (std::size_t a = 1; a < triples.size(); ++a) {
    const double exponent = log_gap(triples[0], triples[a]) / tau;
    if (!(exponent < kWeightless)) break;
    others += std::exp(-exponent);
  }
  return log_square(triples[0]) + tau * std::log1p(others);
}

/// H += factor Re(c c^H), for a column c.
void add_square(CMatrix& H, double factor, const CMatrix& c) {
  for (int i = 0; i < c.size(); ++i) {
    const Complex scaled = factor * c[i];
    for (int j = 0; j < c.size(); ++j)
      H(i, j) += scaled.real() * c[j].real() + scaled.imag() * c[j].imag();
  }
}

double largest_entry(const CMatrix& column, int count) {
  double largest = 0;
  for (int i = 0; i < count; ++i) largest = std::max(largest, std::abs(column[i].real()));
  return largest;
}

/// The inverse of the Hessian by all of x but the last entry, with zeros in that one's place. A
/// scaling that has no effect is left alone.
CMatrix free_inverse(const CMatrix& hessian) {
  const int free = hessian.rows() - 1;
  CMatrix H = hessian.block(0, 0, free, free);
  double trace = 0;
  for (int i = 0; i < free; ++i) trace += H(i, i).real();
  CMatrix whole(free + 1, free + 1);
  if (free > 0) whole.set_block(0, 0, inverse(H, 1e-12 + 1e-14 * trace));
  return whole;
}

double real_dot(const CMatrix& a, const CMatrix& b) {
  double sum = 0;
  for (int i = 0; i < a.size(); ++i) sum += a[i].real() * b[i].real();
  return sum;
}

/// The squared Frobenius norm of each block of M.
CMatrix block_squares(const CMatrix& M, MuBlocks blocks) {
  const auto count = static_cast<int>(blocks.size());
  CMatrix squares(count, count);
  const Complex* entry = M.data();
  for (int i = 0; i < count; ++i) {
    for (int row = 0; row < blocks[i].rows; ++row) {
      for (int j = 0; j < count; ++j) {
        for (int col = 0; col < blocks[j].cols; ++col) squares(i, j) += std::norm(*entry++);
      }
    }
  }
  return squares;
}

}  // namespace

MuScaling::MuScaling(const CMatrix& M, MuBlocks blocks, bool is_skewed)
    : M_(M),
      blocks_(blocks),
      last_(static_cast<int>(blocks.size()) - 1),
      is_skewed_(is_skewed),
      tau_(kFirstTau) {
  move_to(iterate_at(balanced()));
}

/// Osborne's iteration. If skewed, the last rows are meanwhile divided by a guess at the gain.
CMatrix MuScaling::balanced() const {
  CMatrix squares = block_squares(M_, blocks_);
  CMatrix x(last_ + 1, 1);
  double log_divisor = 0;
  const auto couplings = [&](int i) {
    std::pair sums(0.0, 0.0);
    for (int j = 0; j <= last_; ++j) {
      if (j != i) sums = {sums.first + squares(i, j).real(), sums.second + squares(j, i).real()};
    }
    return sums;
  };
  double change = kInfinity;
  for (int sweep = 0; sweep < 20 && change > 0.05; ++sweep) {
    change = 0;
    if (is_skewed_) {
      const auto [row, column] = couplings(last_);
      const double gain =
          std::sqrt(squares(last_, last_).real()) + std::sqrt(row) * std::sqrt(column);
      if (const double log_factor = 2 * std::log(gain);
          std::abs(log_divisor + log_factor) < kLargestLogScale) {
        for (int j = 0; j <= last_; ++j) squares(last_, j) /= gain * gain;
        log_divisor += log_factor;
        change = std::abs(log_factor);
      }
    }
    double floor = 1e-300;
    for (int k = 0; k < squares.size(); ++k) floor += kNegligibleCoupling * squares[k].real();
    for (int i = 0; i <= last_; ++i) {
      const auto [row, column] = couplings(i);
      const double factor = std::sqrt((column + floor) / (row + floor));
      const double log_factor = std::log(factor);
      if (!(std::abs(x[i].real() + log_factor) < kLargestLogScale)) continue;
      for (int j = 0; j <= last_; ++j) {
        if (j == i) continue;
        squares(i, j) *= factor;
        squares(j, i) /= factor;
      }
      x[i] += log_factor;
      change = std::max(change, std::abs(log_factor));
    }
  }
  for (int i = 0; i < last_; ++i) x[i] -= x[last_];
  x[last_] = -log_divisor;
  return x;
}

CMatrix MuScaling::scaled_by(const CMatrix& x) const {
  CMatrix scaled = M_;
  for (int i = 0, row = 0, col = 0; i <= last_; ++i) {
    const double factor = std::exp(0.5 * x[i].real());
    const double divisor = i < last_ ? 1 / factor : 1;
    for (const int end = row + blocks_[i].rows; row < end; ++row) {
      for (int j = 0; j < M_.cols(); ++j) scaled(row, j) *= factor;
    }
    for (const int end = col + blocks_[i].cols; col < end; ++col) {
      for (int j = 0; j < M_.rows(); ++j) scaled(j, col) *= divisor;
    }
  }
  return scaled;
}

MuScaling::Iterate MuScaling::iterate_at(CMatrix x) const {
  CMatrix scaled = scaled_by(x);
  // The Hessian needs every right singular vector.
  if (const int missing = scaled.cols() - scaled.rows(); missing > 0)
    scaled = stacked(scaled, CMatrix(missing, scaled.cols()));
  return {std::move(x), leading_triples(scaled, scaled.cols(), 0)};
}

void MuScaling::move_to(Iterate next) {
  at_ = std::move(next);
  if (is_skewed_ && at_.triples[0].value <= 1)
    gain_ = std::min(gain_, std::exp(-0.5 * at_.x[last_].real()));
}

void MuScaling::overlaps(const SingularTriple& a, const SingularTriple& b, CMatrix& left,
                         CMatrix& right) const {
  for (int i = 0, row = 0, col = 0; i <= last_; ++i) {
    left[i] = right[i] = 0;
    for (const int end = row + blocks_[i].rows; row < end; ++row)
      left[i] += std::conj(a.u[row]) * b.u[row];
    for (const int end = col + blocks_[i].cols; i < last_ && col < end; ++col)
      right[i] += std::conj(a.v[col]) * b.v[col];
  }
}

// The gradient of one log sigma^2 is U - V, in the overlaps of its triple with itself. The Hessian
// is that of second-order perturbation theory, with the two terms of each pair of singular values
// taken together so that it stays finite as they meet.
MuScaling::Expansion MuScaling::expand() const {
  const std::vector<SingularTriple>& triples = at_.triples;
  const int n = last_ + 1;
  const auto all = static_cast<int>(triples.size());
  int count = 1;
  while (count < all && log_gap(triples[0], triples[count]) < kWeightless * tau_) ++count;
  Expansion found{CMatrix(count, 1), CMatrix(n, 1), CMatrix(n, n), CMatrix(n, 1)};
  CMatrix gaps(count, 1);
  double total = 0;
  for (int a = 0; a < count; ++a) {
    gaps[a] = a == 0 ? 0 : log_gap(triples[0], triples[a]);
    found.weights[a] = a == 0 ? 1 : std::exp(-gaps[a].real() / tau_);
    total += found.weights[a].real();
  }
  found.weights *= 1 / total;
  found.shortfall = real_dot(found.weights, gaps);

  CMatrix U(n, 1);
  CMatrix V(n, 1);
  for (int a = 0; a < count; ++a) {
    const double weight = found.weights[a].real();
    for (int b = a; b < all; ++b) {
      overlaps(triples[a], triples[b], U, V);
      const double other = b < count ? found.weights[b].real() : 0;
      if (other > 0) {
        add_square(found.hessian, (b == a ? 1 : 2) * other, V);
        add_square(found.hessian, (b == a ? -1 : -2) * other, U);
      }
      if (b == a) {
        found.gradient += weight * (U - V);
        continue;
      }
      const double ratio = triples[b].value / triples[a].value;
      const double gap = other > 0 ? (gaps[b] - gaps[a]).real() : 0;
      const double divided_difference = other == 0 ? weight / (1 - ratio * ratio)
                                        : gap == 0
                                            ? weight / tau_
                                            : weight * std::expm1(-gap / tau_) / std::expm1(-gap);
      add_square(found.hessian, 2 * std::clamp(divided_difference, 0.0, 2 / tau_), ratio * U - V);
    }
  }
  for (int i = 0; i < n; ++i) found.hessian(i, i) += found.gradient[i];
  for (int a = 0; count > 1 && a < count; ++a) {
    overlaps(triples[a], triples[a], U, V);
    const CMatrix off = U - V - found.gradient;
    const double weight = found.weights[a].real();
    add_square(found.hessian, weight / tau_, off);
    found.gradient_by_tau += weight * gaps[a].real() / (tau_ * tau_) * off;
  }
  return found;
}

bool MuScaling::descend(const CMatrix& step, int trials) {
  const double before = soft_maximum(at_.triples, tau_);
  // The last steps gain less than rounding hides.
  const double rounding = 4e-15 * (1 + std::abs(before));
  double length = std::min(1.0, kLongestScalingStep / largest_entry(step, step.size()));
  for (int trial = 0; trial < trials; ++trial, length *= 0.3) {
    Iterate next = iterate_at(at_.x + length * step);
    if (soft_maximum(next.triples, tau_) <= before + rounding) {
      move_to(std::move(next));
      return true;
    }
  }
  return false;
}

void MuScaling::optimise(bool for_slope) {
  for (int steps = 0; std::isnormal(at_.triples[0].value); ++steps) {
    expansion_ = expand();
    const auto& [weights, gradient, hessian, gradient_by_tau, shortfall] = expansion_;
    const CMatrix inverse = free_inverse(hessian);
    const CMatrix newton = -1.0 * (inverse * gradient);
    const double decrement = std::abs(real_dot(gradient, newton));
    const double top = log_square(at_.triples[0]);
    const bool is_sharp = shortfall < kScalingAccuracy || tau_ <= kLeastTau;
    const double by_last = gradient[last_].real();
    const double accuracy =
        is_skewed_ ? std::max(by_last, 1e-4) * kScalingAccuracy : kScalingAccuracy;
    const bool is_level = !is_skewed_ || std::abs(top) < accuracy;
    if (is_sharp && is_level && decrement < accuracy &&
        (!for_slope ||
         largest_entry(gradient, last_) < kSlopeAccuracy * (is_skewed_ ? by_last : 1))) {
      if (is_skewed_ && top > 0) gain_ = std::exp(0.5 * (top / by_last - at_.x[last_].real()));
      return;
    }
    if (steps == kMostScalingSteps || (at_.x[last_].real() > kLargestLogScale && top < 0)) return;

    // The least log sigma^2 lies between the weighted mean and the largest.
    const double most = top - 0.5 * decrement;
    const double excess = most < 0 || is_sharp ? most : std::max(most - shortfall, 0.0);
    const bool is_centred = decrement < kCentred * tau_;
    if (!is_level && decrement < kNearlyScaled * std::abs(excess) &&
        (is_sharp || shortfall < std::abs(excess))) {
      // A Newton step of the last entry towards sigma = 1, which the others follow.
      const CMatrix coupling = hessian.block(0, last_, last_ + 1, 1);
      const double slope = std::max(by_last + real_dot(coupling, newton), 0.5 * by_last);
      const double shift =
          std::clamp(-excess / std::max(slope, 1e-12), -kLongestScalingStep, kLongestScalingStep);
      CMatrix step = newton - shift * (inverse * coupling);
      step *= std::min(1.0, 2 * kLongestScalingStep / largest_entry(step, last_));
      step[last_] = shift;
      tau_ = std::clamp(slope * shift * shift, tau_, kFirstTau);
      move_to(iterate_at(at_.x + step));
    } else if (is_centred && !is_sharp && shortfall > decrement) {
      const double tau = tau_;
      if (weights[0].real() < 1 - kKinkWeight) {
        tau_ = std::max({tau / kFallOnKink, decrement, kLeastTau});
        if (descend(newton + (tau - tau_) * (inverse * gradient_by_tau), 1)) continue;
      }
      tau_ = std::max(tau / kFallOffKink, kLeastTau);
    } else if (!descend(newton, kMostBacktracks)) {
      return;
    }
  }
}

double MuScaling::value() const { return is_skewed_ ? gain_ : at_.triples[0].value; }

std::vector<MatrixFunction::Pair> MuScaling::slope() const {
  std::vector<MatrixFunction::Pair> pairs;
  if (expansion_.weights.size() == 0) return pairs;
  const double factor = is_skewed_ ? gain_ / expansion_.gradient[last_].real() : value();
  if (!std::isnormal(factor)) return pairs;
  for (int a = 0; a < expansion_.weights.size(); ++a) {
    const SingularTriple& triple = at_.triples[a];
    MatrixFunction::Pair pair{triple.u.block(0, 0, M_.rows(), 1), triple.v};
    pair.u *= factor * expansion_.weights[a].real() / triple.value;
    for (int i = 0, row = 0, col = 0; i <= last_; ++i) {
      const double scale = std::exp(0.5 * at_.x[i].real());
      for (const int end = row + blocks_[i].rows; row < end; ++row) pair.u[row] *= scale;
      for (const int end = col + blocks_[i].cols; i < last_ && col < end; ++col)
        pair.v[col] /= scale;
    }
    pairs.push_back(std::move(pair));
  }
  return pairs;
}

}  // namespace loopwright::lti
