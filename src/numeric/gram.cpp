#include "numeric/gram.hpp"

#include <numeric>

namespace loopwright::lti {
namespace {

using Reals = std::array<double, Gram::kMostRows>;
using RealMatrix = std::array<Reals, Gram::kMostRows>;

thread_local std::array<std::array<Complex, Gram::kMostRows>, Gram::kMostRows> scratch;

/// One QR step with Wilkinson's shift on rows `first` to `last` of the tridiagonal matrix with the
/// diagonal d and e beside it. The rotations are applied to `vectors` too.
void chase(int first, int last, int n, Reals& d, Reals& e, RealMatrix& vectors) {
  const double half = 0.5 * (d[last - 1] - d[last]);
  const double square = e[last - 1] * e[last - 1];
  double x =
      d[first] - d[last] + square / (half + std::copysign(std::sqrt(half * half + square), half));
  double bulge = e[first];
  for (int k = first; k < last; ++k) {
    const double length = std::sqrt(x * x + bulge * bulge);
    if (length == 0) return;
    const double c = x / length;
    const double s = bulge / length;
    if (k > first) e[k - 1] = length;
    const double turned = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    d[k] += s * turned;
    d[k + 1] -= s * turned;
    x = e[k] = c * turned - e[k];
    if (k + 1 < last) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    for (int i = 0; i < n; ++i) {
      const double upper = vectors[k][i];
      vectors[k][i] = c * upper + s * vectors[k + 1][i];
      vectors[k + 1][i] = c * vectors[k + 1][i] - s * upper;
    }
  }
}

}  // namespace

Complex gram_entry(const CMatrix& a, int i, int j) {
  Complex sum = 0;
  if (a.rows() >= a.cols()) {
    for (int k = 0; k < a.rows(); ++k) sum += std::conj(a(k, i)) * a(k, j);
  } else {
    for (int k = 0; k < a.cols(); ++k) sum += a(i, k) * std::conj(a(j, k));
  }
  return sum;
}

Gram::Gram(const CMatrix& a) : n_(std::min(a.rows(), a.cols())), rows_(scratch) {
  double trace = 0;
  for (int i = 0; i < n_; ++i) {
    for (int j = 0; j <= i; ++j) rows_[i][j] = gram_entry(a, i, j);
    trace += rows_[i][i].real();
  }
  for (int k = n_ - 1; k > 0; --k) reflect(k, trace);
  diagonal_[0] = rows_[0][0].real();
}

/// Householder's reflection that clears row k but for its last two entries.
void Gram::reflect(int k, double trace) {
  Column& v = rows_[k];
  diagonal_[k] = v[k].real();
  for (int j = 0; j < k; ++j) beside_[k - 1] += std::norm(v[j] = std::conj(v[j]));
  above_[k - 1] = v[k - 1];
  if (k == 1 || beside_[k - 1] <= 1e-36 * trace * trace) return;
  const double length = std::sqrt(beside_[k - 1]);
  const double last = magnitude(v[k - 1]);
  above_[k - 1] = last > 0 ? v[k - 1] * (-length / last) : Complex(-length);
  v[k - 1] -= above_[k - 1];
  const double scale = scales_[k] = 1 / (length * (length + last));
  Column& p = rows_[0];  // Its entries beyond the first are free; p_i is entry i + 1.
  for (int i = 0; i < k; ++i) {
    p[i + 1] = rows_[i][i].real() * v[i];
    for (int j = 0; j < i; ++j) {
      p[i + 1] += rows_[i][j] * v[j];
      p[j + 1] += std::conj(rows_[i][j]) * v[i];
    }
  }
  double overlap = 0;
  for (int i = 0; i < k; ++i) overlap += (std::conj(v[i]) * p[i + 1]).real();
  for (int i = 0; i < k; ++i) p[i + 1] = scale * (p[i + 1] - 0.5 * scale * overlap * v[i]);
  for (int i = 0; i < k; ++i) {
    for (int j = 0; j <= i; ++j) {
      rows_[i][j] -= v[i] * std::conj(p[j + 1]) + p[i + 1] * std::conj(v[j]);
    }
  }
}

// Laguerre's iteration falls to it monotonically from the Frobenius norm.
double Gram::largest_eigenvalue() const {
  const auto n = static_cast<double>(n_);
  double x = 0;
  for (int k = 0; k < n_; ++k) x += diagonal_[k] * diagonal_[k] + 2 * beside_[k];
  x = std::sqrt(x);
  for (int step = 0; step < 100; ++step) {
    // The pivots of x I - T with their first two logarithmic derivatives.
    double pivot = 1, first = 0, second = 0, G = 0, H = 0;
    for (int k = 0; k < n_; ++k) {
      const double ratio = k == 0 ? 0 : beside_[k - 1] / pivot;
      pivot = x - diagonal_[k] - ratio;
      if (!(pivot > 0)) return x;
      second = ratio * (second - 2 * first * first) / pivot;
      first = (1 + ratio * first) / pivot;
      G += first;
      H += first * first - second;
    }
    const double spread = std::abs((n - 1) * (n * H - G * G)) + laguerre_guard(n_) * G * G;
    const double fall = n / (G + std::sqrt(spread));
    x -= fall;
    if (fall < 1e-15 * x) break;
  }
  return x;
}

CMatrix Gram::carried_back(const Reals& own) const {
  CMatrix y(n_, 1);
  Complex phase = 1;
  for (int k = 0; k < n_; ++k) {
    y[k] = phase * own[k];
    if (k + 1 < n_ && std::norm(above_[k]) > 1e-290)
      phase *= std::conj(above_[k]) / magnitude(above_[k]);
  }
  for (int k = 2; k < n_; ++k) {
    Complex overlap = 0;
    for (int j = 0; j < k; ++j) overlap += std::conj(rows_[k][j]) * y[j];
    for (int j = 0; j < k; ++j) y[j] -= scales_[k] * overlap * rows_[k][j];
  }
  return y;
}

std::vector<CMatrix> Gram::leading_vectors(int count, double least) const {
  Reals d = diagonal_;
  Reals e;
  RealMatrix vectors;
  for (int k = 0; k < n_; ++k) {
    e[k] = std::sqrt(beside_[k]);
    std::fill_n(vectors[k].begin(), n_, 0.0);
    vectors[k][k] = 1;
  }
  const double negligible = 1e-16 * std::accumulate(d.begin(), d.begin() + n_, 0.0);
  for (int last = n_ - 1, steps = 0; last > 0 && steps < 40 * n_; ++steps) {
    int first = last;
    while (first > 0 && std::abs(e[first - 1]) > negligible) --first;
    if (first == last) {
      --last;
    } else {
      chase(first, last, n_, d, e, vectors);
    }
  }
  std::vector<CMatrix> leading;
  leading.reserve(count);
  while (std::ssize(leading) < count) {
    const auto largest = std::max_element(d.begin(), d.begin() + n_);
    if (!leading.empty() && least > 0 && *largest < least) break;
    leading.push_back(carried_back(vectors[largest - d.begin()]));
    *largest = -kInfinity;
  }
  return leading;
}

}  // namespace loopwright::lti
