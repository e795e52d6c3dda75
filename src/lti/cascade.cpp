#include "lti/cascade.hpp"

#include <algorithm>
#include <array>

#include "lti/roots.hpp"
#include "numeric/dense.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;

/// One real pole, two real poles or a conjugate pair, with at most as many zeros.
struct Section {
  std::vector<Complex> poles, zeros;
  int rank = 0;  ///< Its place: 0 if its poles lead, 2 if they do not, 1 if only the first does.
};

/// Splits a function into sections, giving each zero to the nearest poles with room for it, so
/// that no section's gain spans more decades than it must.
class Pairing {
 public:
  Pairing(const Rational& rational, const std::function<bool(Complex)>& leads) {
    for (const auto* roots : {&rational.zeros, &rational.poles}) {
      for (const Complex root : *roots) {
        if (root != 0.0) slowest_ = std::min(slowest_, std::abs(root));
      }
    }
    if (slowest_ == kInfinity) slowest_ = 1;
    for (const Complex pole : rational.poles) {
      if (pole.imag() < 0) continue;
      sections_.push_back({{pole}, {}, leads(pole) ? 0 : 2});
      if (pole.imag() > 0) sections_.back().poles.push_back(std::conj(pole));
    }
    for (const Complex zero : rational.zeros) {
      if (zero.imag() > 0) place_pair(zero);
    }
    for (const Complex zero : rational.zeros) {
      if (zero.imag() != 0) continue;
      const auto has_room = [](const Section& s) { return s.zeros.size() < s.poles.size(); };
      nearest(zero, has_room)->zeros.push_back(zero);
    }
    std::stable_sort(sections_.begin(), sections_.end(),
                     [](const Section& a, const Section& b) { return a.rank < b.rank; });
  }

  [[nodiscard]] const std::vector<Section>& sections() const { return sections_; }
  /// The size of a root; for one at 0, that of the slowest other root.
  [[nodiscard]] double size(Complex root) const { return std::max(std::abs(root), slowest_); }

 private:
  template <class Allowed>
  Section* nearest(Complex zero, Allowed allowed) {
    Section* best = nullptr;
    double least = kInfinity;
    for (Section& section : sections_) {
      if (!allowed(section)) continue;
      const Complex pole = section.poles[0];
      const double distance = std::abs(zero - pole) / std::min(size(zero), size(pole));
      if (best == nullptr || distance < least) best = &section, least = distance;
    }
    return best;
  }

  /// Joins two real poles if need be. Poles of different rank join only as a last resort, which
  /// can happen once, so the leading poles still come first.
  void place_pair(Complex zero) {
    const auto is_single = [](const Section& s) { return s.poles.size() == 1; };
    std::array<int, 3> singles{};
    for (const Section& section : sections_) singles[section.rank] += is_single(section) ? 1 : 0;
    Section* home = nearest(zero, [&](const Section& s) {
      return is_single(s) ? singles[s.rank] > 1 : s.zeros.empty();
    });
    const bool mixed = home == nullptr;
    if (mixed) home = nearest(zero, [&](const Section& s) { return is_single(s) && s.rank == 0; });
    home->zeros = {zero, std::conj(zero)};
    if (!is_single(*home)) return;
    const Section* partner = nearest(zero, [&](const Section& s) {
      return &s != home && is_single(s) && (mixed || s.rank == home->rank);
    });
    home->poles.push_back(partner->poles[0]);
    if (mixed) home->rank = 1;
    sections_.erase(sections_.begin() + (partner - sections_.data()));
  }

  std::vector<Section> sections_;
  double slowest_ = kInfinity;
};

/// Writes a section's block of A at state `at`, and its output row into C. Its input enters the
/// first state. `rate` is the size of its poles.
void write_section(const Section& section, double rate, Index at, MatrixXd& A, VectorXd& C) {
  const std::vector<Complex>& zeros = section.zeros;
  const double a = section.poles[0].real();
  A(at, at) = a;
  if (section.poles.size() == 1) {
    C(at) = zeros.empty() ? 1 : a - zeros[0].real();
    return;
  }
  // The states are (x - b) / d and rate / d, where d = (x - a)(x - b) + w^2. Unlike the modal form
  // this stays well scaled as the poles meet.
  const double b = section.poles[1].real();
  const double w = section.poles[0].imag();
  A(at + 1, at + 1) = b;
  A(at + 1, at) = rate;
  A(at, at + 1) = -w * (w / rate);
  WideComplex remainder = 1;
  for (const Complex zero : zeros) remainder *= static_cast<Wide>(b) - WideComplex(zero);
  if (zeros.size() == 2) {
    remainder -= static_cast<Wide>(w) * w;
    C(at) = (a - zeros[0].real()) + (b - zeros[1].real());
  } else {
    C(at) = static_cast<double>(zeros.size());
  }
  C(at + 1) = static_cast<double>(remainder.real() / rate);
}

/// A second pole this many times further out than all else in its section gets a state of its own.
/// In series with the first, the square of this ratio would multiply the rounding error.
constexpr double kFarPole = 1e3;

bool has_far_pole(const Section& section) {
  return section.zeros.size() == 2 && section.zeros[0].imag() != 0 &&
         section.poles[0].imag() == 0 &&
         std::abs(section.poles[1]) >
             kFarPole * std::max(std::abs(section.poles[0]), std::abs(section.zeros[0]));
}

/// Puts the two poles of such a section, whose first state has its input, side by side.
void write_partial_fractions(const Section& section, Index at, MatrixXd& A, VectorXd& B,
                             VectorXd& C) {
  A.row(at + 1).head(at) = A.row(at).head(at);
  B(at + 1) = B(at);
  for (const int k : {0, 1}) {
    const double pole = section.poles[k].real();
    A(at + k, at + k) = pole;
    C(at + k) = std::norm(pole - section.zeros[0]) / (pole - section.poles[1 - k].real());
  }
}

Realisation constant(double gain) {
  return {MatrixXd(0, 0), MatrixXd(0, 1), MatrixXd(1, 0), MatrixXd::Constant(1, 1, gain)};
}

}  // namespace

Realisation realise(const Rational& rational, const std::function<bool(Complex)>& leads) {
  if (!rational.is_proper()) throw InputError("an improper transfer function has no realisation");
  if (rational.gain == 0 || rational.poles.empty()) return constant(rational.gain);
  const Index n = std::ssize(rational.poles);
  MatrixXd A = MatrixXd::Zero(n, n);
  VectorXd B = VectorXd::Zero(n);
  VectorXd C = VectorXd::Zero(n);
  double D = 1;
  Wide gain = rational.gain;
  Index at = 0;
  const Pairing pairing(rational, leads);
  for (const Section& section : pairing.sections()) {
    const Index order = std::ssize(section.poles);
    const double rate = std::ldexp(1.0, std::ilogb(std::max(pairing.size(section.poles.front()),
                                                            pairing.size(section.poles.back()))));
    A.row(at).head(at) = C.head(at).transpose();
    B(at) = D;
    if (has_far_pole(section)) {
      write_partial_fractions(section, at, A, B, C);
    } else {
      write_section(section, rate, at, A, C);
    }
    if (section.zeros.size() < section.poles.size()) {
      C.head(at).setZero();
      D = 0;
    }
    // Each section gets a gain near 1 around its poles, so that no signal leaves the range.
    for (Index k = std::ssize(section.zeros); k < order; ++k) {
      C.segment(at, order) *= rate;
      gain /= rate;
    }
    at += order;
  }
  const double input_gain = std::ldexp(1.0, wide::ilogb(gain) / 2);
  return balanced({A, B * input_gain, C.transpose() * static_cast<double>(gain / input_gain),
                   MatrixXd::Constant(1, 1, D * rational.gain)});
}

Realisation realise(const Rational& rational) {
  return realise(rational, [](Complex pole) { return pole == 0.0; });
}

Realisation without_leading_modes(const Realisation& cascade, int count) {
  if (count == 0) return cascade;
  const MatrixXd& A = cascade.A;
  const Index m = cascade.states() - count;
  Realisation rest{A.bottomRightCorner(m, m), cascade.B.bottomRows(m), cascade.C.rightCols(m),
                   cascade.D};
  // The leading modes show in the other states as X times their own: X A11 - A22 X = A21. Solved
  // for a block of columns at a time, from the last.
  MatrixXd X = A.bottomLeftCorner(m, count);
  for (Index end = count; end > 0;) {
    const Index width = end > 1 && A(end - 2, end - 1) != 0 ? 2 : 1;
    const Index first = end - width;
    MatrixXd system = MatrixXd::Zero(width * m, width * m);
    MatrixXd known(width * m, 1);
    for (Index i = 0; i < width; ++i) {
      for (Index j = end; j < count; ++j) X.col(first + i) -= A(j, first + i) * X.col(j);
      known.middleRows(i * m, m) = X.col(first + i);
      system.block(i * m, i * m, m, m) = -rest.A;
      for (Index j = 0; j < width; ++j) {
        system.block(i * m, j * m, m, m).diagonal().array() += A(first + j, first + i);
      }
    }
    const MatrixXd solution = solve(system, known);
    for (Index i = 0; i < width; ++i) X.col(first + i) = solution.middleRows(i * m, m);
    end = first;
  }
  for (Index j = 0; j < count; ++j) rest.B -= cascade.B(j, 0) * X.col(j);
  return rest;
}

Realisation sample_delay(int samples, double T) {
  if (samples == 0) return constant(1);
  Realisation shift{MatrixXd::Zero(samples, samples), MatrixXd::Zero(samples, 1),
                    MatrixXd::Zero(1, samples), MatrixXd::Zero(1, 1)};
  for (int k = 0; k < samples; ++k) {
    shift.A(k, k) = -1 / T;
    (k == 0 ? shift.B(0, 0) : shift.A(k, k - 1)) = 1 / T;
  }
  shift.C(0, samples - 1) = 1;
  return shift;
}

Realisation pade_delay(double delay, int order, double T) {
  if (delay == 0 || order <= 0) return constant(1);
  // The roots of higher orders are too ill-conditioned to be sure of their half plane.
  constexpr int kHighestOrder = 20;
  order = std::min(order, kHighestOrder);
  WidePolynomial denominator{1};
  for (int k = 0; k < order; ++k) {
    denominator.push_back(denominator.back() * (order - k) / ((2 * order - k) * (k + 1)));
  }
  Rational all_pass{order % 2 == 0 ? 1.0 : -1.0, {}, {}};
  for (const Complex root : wide_roots(denominator)) {
    all_pass.poles.push_back(root / delay);
    all_pass.zeros.push_back(-root / delay);
  }
  return realise(tustin(all_pass, T));
}

Realisation parallel(const std::vector<Placed>& parts, int outputs, int inputs) {
  Index n = 0;
  for (const Placed& part : parts) n += part.system.states();
  Realisation sum{MatrixXd::Zero(n, n), MatrixXd::Zero(n, inputs), MatrixXd::Zero(outputs, n),
                  MatrixXd::Zero(outputs, inputs)};
  Index at = 0;
  for (const auto& [system, row, col] : parts) {
    const Index m = system.states();
    sum.A.block(at, at, m, m) = system.A;
    sum.B.block(at, col, m, system.inputs()) = system.B;
    sum.C.block(row, at, system.outputs(), m) = system.C;
    sum.D.block(row, col, system.outputs(), system.inputs()) += system.D;
    at += m;
  }
  return sum;
}

}  // namespace loopwright::lti
