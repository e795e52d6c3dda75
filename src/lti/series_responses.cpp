// Delays, rational functions and state spaces at many points at once.

#include "lti/resolvent.hpp"
#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;

/// A product of this few factors that ends in range cannot have underflowed on its way.
constexpr std::size_t kMostFactors = 24;

/// The sum of a[k stride] states[k] for k from `first` up to `last`.
template <class W>
W dot(const double* a, Index stride, WaveMatrix<W> states, Index first, Index last) {
  W even;
  W odd;
  auto k = static_cast<int>(first);
  for (; k + 1 < last; k += 2) {
    even = even + states[k] * a[k * stride];
    odd = odd + states[k + 1] * a[(k + 1) * stride];
  }
  return k < last ? even + odd + states[k] * a[k * stride] : even + odd;
}

/// 1 - y / (k (k + 1)) (1 - y / ((k + 2) (k + 3)) (...)), from k = `first`: for y = r^2 and r up to
/// pi / 4, cos r if that is 1, and sin r / r if it is 2.
template <class Real>
void taylor(const Real& y, int first, Real& sum) {
  sum = 1 - Real{};
#pragma GCC unroll 8
  for (int k = first + 14; k >= first; k -= 2) sum = 1 - y * (1.0 / (k * (k + 1))) * sum;
}

std::vector<Point> on_axis(std::span<const double> w, double T) {
  std::vector<Point> points;
  points.reserve(w.size());
  for (const double frequency : w) points.push_back(Point::at_frequency(frequency, T));
  return points;
}

}  // namespace

Points::Points(std::vector<Point> points)
    : each(std::move(points)), s(1, 1, each.size()), x(1, 1, each.size()) {
  for (std::size_t k = 0; k < each.size(); ++k) {
    s.set_entry(k, 0, each[k].s);
    x.set_entry(k, 0, each[k].x);
  }
}

Points::Points(std::span<const double> w, double T) : Points(on_axis(w, T)) {}

Series delay_factor(double delay, const Points& at) {
  // The first part of pi / 2 has 33 bits, so its multiples up to 2^20 are exact.
  constexpr double kQuarter = 0x1.921fb544p0;
  constexpr double kQuarterRest = 0x1.0b4611a626331p-34;
  constexpr double kRounder = 0x1.8p52;  // Adding it leaves a whole number in the last bits.
  Series factors(1, 1, at.size());
  for_each_wave(factors, [&]<class W>(std::size_t p, int lane) {
    using V = typename W::V;
    const W s = W::load(*at.s.pack(p), lane);
    const auto angle = -delay * s.im;
    const auto rounded = angle * (2 / kPi) + kRounder;
    const auto quarters = rounded - kRounder;
    const auto rest = (angle - quarters * kQuarter) - quarters * kQuarterRest;
    W turn;
    taylor(rest * rest, 1, turn.re);
    taylor(rest * rest, 2, turn.im);
    turn.im *= rest;
    turn = W::choose(-(typename W::Mask(rounded) & 1), {-turn.im, turn.re}, turn);
    turn = W::choose(-((typename W::Mask(rounded) >> 1) & 1), turn * -1.0, turn);
    const auto other = V::negative(1e6 - V::abs(angle)) | V::negative(0 - V::abs(s.re));
    for (int k = 0; V::any(other) && k < W::kSize; ++k) {
      if (other[k] == 0) continue;
      const Complex factor = delay_factor(delay, Point{{s.re[k], s.im[k]}});
      turn.re[k] = factor.real();
      turn.im[k] = factor.imag();
    }
    turn.store(*factors.pack(p), lane);
  });
  return factors;
}

Series Rational::operator()(const Series& x) const {
  Series values(1, 1, x.length());
  const bool is_short = std::max(zeros.size(), poles.size()) <= kMostFactors;
  for_each_wave(x, [&]<class W>(std::size_t p, int lane) {
    const W at = W::load(*x.pack(p), lane);
    W top = W::all(1);
    W bottom = top;
    for (const Complex zero : zeros) top = top * (at - W::all(zero));
    for (const Complex pole : poles) bottom = bottom * (at - W::all(pole));
    Lanes& out = *values.pack(p);
    (top * bottom.conj() * (1 / bottom.square()) * gain).store(out, lane);

    const auto moderate = W::V::is_within(top.square(), 1e-200, 1e200) &
                          W::V::is_within(bottom.square(), 1e-200, 1e200);
    if (is_short && !W::V::any(~moderate)) return;
    for (int k = 0; k < W::kSize; ++k) {
      if (is_short && moderate[k] != 0) continue;
      const Complex value = (*this)(Complex(at.re[k], at.im[k]));
      out.re[lane + k] = value.real();
      out.im[lane + k] = value.imag();
    }
  });
  return values;
}

template <class W, class States>
void Resolvent::solve_waves(bool by_rows, int channel, const W& x, States inverse,
                            States states) const {
  const Index n = A_.rows();
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const Block& block = blocks_[by_rows ? b : blocks_.size() - 1 - b];
    const auto k = static_cast<int>(block.at);
    const auto drive = [&](Index i) {
      const W sum =
          by_rows ? dot(&A_(0, i), 1, states, 0, k) : dot(&A_(i, 0), n, states, k + block.size, n);
      return (sum + (by_rows ? Ct_ : B_)(i, channel)) * inverse[k];
    };
    const W first = drive(k);
    if (block.size == 1) {
      states.set(k, first);
      continue;
    }
    const W second = drive(k + 1);
    const double above = A_(k, k + 1);
    const double below = A_(k + 1, k);
    states.set(k, first * (x + -A_(k + 1, k + 1)) + second * (by_rows ? below : above));
    states.set(k + 1, second * (x + -A_(k, k)) + first * (by_rows ? above : below));
  }
}

Series Resolvent::response(const Series& x, const Window& window) const {
  const auto n = static_cast<int>(A_.rows());
  const bool by_rows = window.rows <= window.cols;
  Series values(window.rows, window.cols, x.length());
  Series scratch(2, n, kLanes);
  for_each_wave(x, [&]<class W>(std::size_t p, int lane) {
    const W at = W::load(*x.pack(p), lane);
    const WaveMatrix<W> inverse{scratch.pack(0), n, 0};
    const WaveMatrix<W> states{scratch.pack(0) + n, n, 0};
    for (const Block& block : blocks_) {
      W characteristic = at - W::all(poles_[block.at]);
      if (block.size == 2) characteristic = characteristic * (at - W::all(poles_[block.at + 1]));
      inverse.set(static_cast<int>(block.at), characteristic.reciprocal());
    }
    const WaveMatrix<W> out{values.pack(p), window.cols, lane};
    for (int solved = 0; solved < (by_rows ? window.rows : window.cols); ++solved) {
      solve_waves(by_rows, solved + (by_rows ? window.row : window.col), at, inverse, states);
      for (int other = 0; other < (by_rows ? window.cols : window.rows); ++other) {
        const int i = by_rows ? solved : other;
        const int j = by_rows ? other : solved;
        const double* weights = by_rows ? B_.data() + Index{window.col + j} * n
                                        : Ct_.data() + Index{window.row + i} * n;
        out.set(i, j, dot(weights, 1, states, 0, n) + D_(window.row + i, window.col + j));
      }
    }
  });
  modes_.add_response(x, window, values);
  return values;
}

}  // namespace loopwright::lti
