#include "numeric/qr.hpp"

#include <algorithm>
#include <array>

#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;

constexpr double kRounding = std::numeric_limits<double>::epsilon();

class Reduction {
 public:
  explicit Reduction(Eigen::MatrixXd& A) : data_(A.data()), n_(A.rows()) {}

  /// By elimination with pivoting, which keeps the grading of a stiff matrix.
  void to_hessenberg() {
    for (Index m = 1; m + 1 < n_; ++m) {
      double* const factors = &h(0, m - 1);
      const Index pivot =
          std::max_element(factors + m, factors + n_,
                           [](double a, double b) { return std::abs(a) < std::abs(b); }) -
          factors;
      if (factors[pivot] == 0) continue;
      if (pivot != m) {
        for (Index j = m - 1; j < n_; ++j) std::swap(h(m, j), h(pivot, j));
        std::swap_ranges(&h(0, m), &h(0, m) + n_, &h(0, pivot));
      }
      const double reciprocal = 1 / factors[m];
      for (Index i = m + 1; i < n_; ++i) factors[i] *= reciprocal;
      for (Index j = m; j < n_; ++j) add(-h(m, j), factors + m + 1, &h(m + 1, j), n_ - m - 1);
      for (Index i = m + 1; i < n_; ++i) add(std::exchange(factors[i], 0), &h(0, i), &h(0, m), n_);
    }
  }

  /// Francis's double-shift iteration, on the unsplit part alone.
  bool iterate() {
    int steps = 0;
    for (Index last = n_ - 1; last > 0;) {
      Index first = last;
      while (first > 0 && !is_negligible(first)) --first;
      if (first > 0) h(first, first - 1) = 0;
      if (last - first < 2) {
        if (first < last) split_real_pair(first);
        last = first - 1;
        steps = 0;
      } else if (++steps > 60) {
        return false;
      } else {
        chase_bulge(first, last, steps % 10 == 0);
      }
    }
    return true;
  }

 private:
  [[nodiscard]] double& h(Index i, Index j) const { return data_[j * n_ + i]; }

  static void add(double factor, const double* from, double* to, Index count) {
    if (factor == 0) return;
#pragma omp simd
    for (Index i = 0; i < count; ++i) to[i] += factor * from[i];
  }

  /// The entry left of (k, k), by the test of Ahues and Tisseur, which spares small eigenvalues.
  [[nodiscard]] bool is_negligible(Index k) const {
    const double below = std::abs(h(k, k - 1));
    double size = std::abs(h(k - 1, k - 1)) + std::abs(h(k, k));
    if (size == 0) {
      size = (k > 1 ? std::abs(h(k - 1, k - 2)) : 0) + (k + 1 < n_ ? std::abs(h(k + 1, k)) : 0);
    }
    if (below > kRounding * size) return below < 1e-290;
    const double gap = std::abs(h(k - 1, k - 1) - h(k, k));
    return below * std::abs(h(k - 1, k)) <= kRounding * gap * std::abs(h(k, k)) + 1e-290 ||
           below < kRounding * kRounding * size;
  }

  void split_real_pair(Index k) const {
    const double half = 0.5 * (h(k, k) - h(k + 1, k + 1));
    const double product = h(k, k + 1) * h(k + 1, k);
    const double square = half * half + product;
    if (square < 0) return;
    const double offset = half + std::copysign(std::sqrt(square), half);
    h(k, k) = h(k + 1, k + 1) + offset;
    if (offset != 0) h(k + 1, k + 1) -= product / offset;
    h(k + 1, k) = 0;
  }

  /// The first column of (H - shift) (H - its partner), for the shifts of the last 2 by 2 block.
  [[nodiscard]] std::array<double, 3> first_column(Index first, Index last, bool shaken) const {
    double a = h(last - 1, last - 1);
    double d = h(last, last);
    double product = h(last, last - 1) * h(last - 1, last);
    if (shaken) {
      const double size = std::abs(h(last, last - 1)) + std::abs(h(last - 1, last - 2));
      a = d += 0.75 * size;
      product = -0.4375 * size * size;
    }
    const double top = h(first, first);
    return {((top - a) * (top - d) - product) / h(first + 1, first) + h(first, first + 1),
            (h(first + 1, first + 1) - top) + (top - a) + (top - d), h(first + 2, first + 1)};
  }

  void chase_bulge(Index first, Index last, bool shaken) const {
    std::array<double, 3> v = first_column(first, last, shaken);
    for (Index k = first; k < last; ++k) {
      const bool is_last = k + 1 == last;
      if (k > first) v = {h(k, k - 1), h(k + 1, k - 1), is_last ? 0 : h(k + 2, k - 1)};
      const double square = v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
      const double length = std::copysign(
          square > 1e-200 && square < 1e200 ? std::sqrt(square) : std::hypot(v[0], v[1], v[2]),
          v[0]);
      if (length == 0) continue;
      if (k > first) {
        h(k, k - 1) = -length;
        h(k + 1, k - 1) = 0;
        if (!is_last) h(k + 2, k - 1) = 0;
      }
      // The reflection is I - t u u', with u = (1, u1, u2).
      const double head = v[0] + length;
      const double t = head / length;
      const double u1 = v[1] / head;
      const double u2 = v[2] / head;
      if (is_last) {
        reflect<false>(k, first, last, t, u1, u2);
      } else {
        reflect<true>(k, first, last, t, u1, u2);
      }
    }
  }

  template <bool kThree>
  void reflect(Index k, Index first, Index last, double t, double u1, double u2) const {
    const double t1 = t * u1;
    const double t2 = t * u2;
    const auto apply = [=](double* x, Index stride) {
      double sum = x[0] + u1 * x[stride];
      if constexpr (kThree) sum += u2 * x[2 * stride];
      x[0] -= t * sum;
      x[stride] -= t1 * sum;
      if constexpr (kThree) x[2 * stride] -= t2 * sum;
    };
    for (Index j = k; j <= last; ++j) apply(&h(k, j), 1);
    double* const column = &h(0, k);
    const Index end = std::min(k + 3, last) + 1;
    const Index stride = n_;
#pragma omp simd
    for (Index i = first; i < end; ++i) apply(column + i, stride);
  }

  double* data_;
  Index n_;
};

}  // namespace

bool reduce_to_eigenvalues(Eigen::MatrixXd& A) {
  // Wide loads of what was just stored in pieces stall, which outweighs them on short columns.
  constexpr Index kWorthWideVectors = 24;
  bool converged = false;
  const auto reduce = [&]<class W>() {
    Reduction reduction(A);
    reduction.to_hessenberg();
    converged = reduction.iterate();
  };
  if (A.rows() < kWorthWideVectors) {
    reduce.operator()<void>();
  } else {
    vectorised(reduce);
  }
  return converged && A.allFinite();
}

}  // namespace loopwright::lti
