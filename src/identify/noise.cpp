#include "identify/noise.hpp"

#include <algorithm>
#include <array>

#include "lti/rational.hpp"

namespace loopwright::identification {
namespace {

/// Keeps the filter's state from decaying into the slow subnormal numbers.
constexpr double kFaintNoise = 1e-100;
/// The inverse filter's slowest time constant is at most this share of the record. A slower one
/// would only undo the mean and drift that the fit has taken out.
constexpr double kLongestMemory = 0.25;

/// The transposed direct form, along all columns at once.
template <int n>
void filter(const double* d, const double* c, double* row, Index rows, Index cols) {
  std::array<double, n> zeros{};
  std::array<double, n> poles{};
  std::copy_n(d, n, zeros.begin());
  std::copy_n(c, n, poles.begin());
  std::vector<double> memory(n * cols);
  double* const state = memory.data();
  for (Index k = 0; k < rows; ++k, row += cols) {
#pragma omp simd
    for (Index j = 0; j < cols; ++j) {
      const double in = row[j];
      const double out = in + state[j];
      row[j] = out;
#pragma GCC unroll 4
      for (int i = 0; i < n; ++i) {
        state[i * cols + j] =
            (i + 1 < n ? state[(i + 1) * cols + j] : kFaintNoise) + zeros[i] * in - poles[i] * out;
      }
    }
  }
}

VectorXd with_root(const VectorXd& coefficients, double root) {
  VectorXd longer = VectorXd::Zero(coefficients.size() + 1);
  longer.head(coefficients.size()) = coefficients;
  longer[0] -= root;
  longer.tail(coefficients.size()) -= root * coefficients;
  return longer;
}

double sum_of_squares(const Noise& noise, const VectorXd& v, std::span<const Index> first) {
  Rows e = v;
  noise.whiten(e, first);
  return e.squaredNorm();
}

/// Gauss-Newton steps, halved until they help. Returns the sum of squares.
double refine(Noise& noise, const VectorXd& v, std::span<const Index> first, int iterations) {
  const Index n = noise.order();
  double squares = HUGE_VAL;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    MatrixXd gram = gram_of(noise.slopes(v, first));
    squares = gram(2 * n, 2 * n);
    sweep(gram, 2 * n);
    if (!(static_cast<double>(v.size()) * (1 - gram(2 * n, 2 * n) / squares) > 0.2)) break;
    const double before = squares;
    for (int halvings = 0; halvings < 7 && squares == before; ++halvings) {
      const VectorXd step = std::ldexp(1, -halvings) * gram.col(2 * n);
      const Noise trial{noise.d + step.head(n), noise.c + step.segment(n, n)};
      if (!trial.is_invertible(v.size())) continue;
      if (const double next = sum_of_squares(trial, v, first); next < squares) {
        squares = next;
        noise = trial;
      }
    }
    if (squares == before) break;
  }
  return squares;
}

/// One more pole and zero, started at the time scale that helps most.
std::pair<Noise, double> grown(const Noise& lower, const VectorXd& v,
                               std::span<const Index> first) {
  std::pair<Noise, double> best{{}, HUGE_VAL};
  const auto length = static_cast<double>(v.size());
  for (double memory = 1; memory < 0.5 * kLongestMemory * length && memory < 2000; memory *= 6) {
    Noise noise{with_root(lower.d, 1 - 0.7 / memory), with_root(lower.c, 1 - 1 / memory)};
    const double squares = refine(noise, v, first, 3);
    if (squares < best.second) best = {noise, squares};
  }
  if (best.second < HUGE_VAL) best.second = refine(best.first, v, first, 20);
  return best;
}

}  // namespace

std::vector<lti::Complex> Noise::resonances() const {
  lti::Polynomial in_z(d.begin(), d.end());
  std::ranges::reverse(in_z);
  in_z.push_back(1);
  std::vector<lti::Complex> poles;
  for (const lti::Complex z : lti::roots(in_z)) {
    const lti::Complex s = std::log(z);
    if (z.imag() > 0 && -s.real() < 0.7 * s.imag())
      poles.emplace_back(std::min(s.real(), -0.02 * s.imag()), s.imag());
  }
  return poles;
}

bool Noise::is_invertible(Index length) const {
  // The Schur-Cohn test, on the polynomial with its roots scaled to the largest radius allowed.
  const double radius = 1 - 1 / (kLongestMemory * static_cast<double>(length));
  VectorXd a = c;
  for (Index i = 0; i < a.size(); ++i) a[i] /= std::pow(radius, i + 1);
  for (Index n = a.size(); n > 0; --n) {
    const double reflection = a[n - 1];
    if (!(std::abs(reflection) < 1)) return false;
    a = ((a.head(n - 1) - reflection * a.head(n - 1).reverse()) / (1 - reflection * reflection))
            .eval();
  }
  return true;
}

void Noise::whiten(Rows& rows, std::span<const Index> first) const {
  static constexpr std::array kByOrder{filter<1>, filter<2>, filter<3>, filter<kHighestOrder>};
  for (std::size_t s = 0; order() > 0 && s + 1 < first.size(); ++s) {
    kByOrder.at(order() - 1)(d.data(), c.data(), rows.data() + first[s] * rows.cols(),
                             first[s + 1] - first[s], rows.cols());
  }
}

Rows Noise::slopes(const VectorXd& v, std::span<const Index> first) const {
  const Index n = order();
  Rows e = v;
  whiten(e, first);
  Rows both(v.size(), 2);
  both << v, e;
  Noise{VectorXd::Zero(n), c}.whiten(both, first);
  Rows slopes = Rows::Zero(v.size(), 2 * n + 1);
  for (std::size_t s = 0; s + 1 < first.size(); ++s) {
    for (Index lag = 1; lag <= n && first[s] + lag < first[s + 1]; ++lag) {
      const Index count = first[s + 1] - first[s] - lag;
      slopes.col(lag - 1).segment(first[s] + lag, count) = -both.col(0).segment(first[s], count);
      slopes.col(n + lag - 1).segment(first[s] + lag, count) = both.col(1).segment(first[s], count);
    }
  }
  slopes.col(2 * n) = e;
  return slopes;
}

Noise fit_noise(const VectorXd& v, std::span<const Index> first, double penalty, double floor) {
  const auto length = static_cast<double>(v.size());
  const auto criterion = [&](const Noise& noise, double squares) {
    return length * std::log(std::max(squares / length, floor)) +
           2 * penalty * static_cast<double>(noise.order());
  };
  Noise best;
  double least = criterion(best, v.squaredNorm());
  // One order beyond the best, since a pair of complex roots shows only with both.
  for (Noise noise; noise.order() < Noise::kHighestOrder && noise.order() <= best.order() + 1;) {
    const auto [next, squares] = grown(noise, v, first);
    if (next.order() == 0) break;
    noise = next;
    if (criterion(noise, squares) >= least) continue;
    best = noise;
    least = criterion(noise, squares);
  }
  return best;
}

}  // namespace loopwright::identification
