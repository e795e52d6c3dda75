// The largest singular values of a `Series`.

#include "numeric/gram.hpp"
#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

/// A matrix or its transpose, whichever has no more columns than rows.
template <class W>
struct Tall {
  WaveMatrix<W, const Lanes> entries;
  int rows, row_stride, col_stride;

  /// One entry of the Gram matrix.
  [[nodiscard]] W gram(int i, int j) const {
    W sum;
    for (int k = 0; k < rows; ++k) {
      sum = sum + entries[k * row_stride + i * col_stride].conj() *
                      entries[k * row_stride + j * col_stride];
    }
    return sum;
  }
};

/// Householder's reduction of the Hermitian matrix in the lower triangle of `M`, whose trace is 1.
/// Entry (k, k) becomes the diagonal, with the square of the entry before it as its imaginary part.
/// Rows n and n + 1 are scratch.
template <class W>
void tridiagonalise(WaveMatrix<W> M, int n) {
  using V = typename W::V;
  const int v = n;
  const int p = n + 1;
  for (int k = n - 1; k > 0; --k) {
    auto beside = V::all(0);
    for (int j = 0; j < k; ++j) {
      M.set(v, j, M(k, j).conj());
      beside += M(k, j).square();
    }
    M.set(k, k, {M(k, k).re, beside});
    if (k == 1) break;
    const auto length = V::sqrt(beside);
    const auto last = V::sqrt(M(v, k - 1).square());
    const W turn = W::choose(V::negative(last - 1e-100), W::all(1), M(v, k - 1) * (1 / last));
    M.set(v, k - 1, M(v, k - 1) + turn * length);
    const auto scale =
        V::choose(V::negative(beside - 1e-36), V::all(0), 1 / (length * (length + last)));
    for (int i = 0; i < k; ++i) {
      W sum = M(v, i) * M(i, i).re;
      for (int j = 0; j < i; ++j) {
        sum = sum + M(i, j) * M(v, j);
        M.set(p, j, M(p, j) + M(i, j).conj() * M(v, i));
      }
      M.set(p, i, sum);
    }
    auto overlap = V::all(0);
    for (int i = 0; i < k; ++i) overlap += (M(v, i).conj() * M(p, i)).re;
    for (int i = 0; i < k; ++i) M.set(p, i, (M(p, i) - M(v, i) * (0.5 * scale * overlap)) * scale);
    for (int i = 0; i < k; ++i) {
      for (int j = 0; j <= i; ++j) {
        M.set(i, j, M(i, j) - M(v, i) * M(p, j).conj() - M(p, i) * M(v, j).conj());
      }
    }
  }
  M.set(0, 0, {M(0, 0).re, V::all(0)});
}

/// Laguerre's iteration on what `tridiagonalise` leaves, which falls to the largest eigenvalue from
/// above. A lane stays where it is once it has converged, whatever the others need.
template <class W>
void fall_to_largest(WaveMatrix<W> M, int n, typename W::Real& x) {
  using V = typename W::V;
  using Real = typename W::Real;
  x = V::all(0);
  for (int k = 0; k < n; ++k) x += M(k, k).re * M(k, k).re + 2 * M(k, k).im;
  x = V::sqrt(x);
  auto moving = V::negative(V::all(-1));
  for (int step = 0; step < 100 && V::any(moving); ++step) {
    // The last two leading minors of x I - T, with their first and second derivatives.
    Real f = V::all(1), df{}, ddf{}, g{}, dg{}, ddg{};
    for (int k = 0; k < n; ++k) {
      const Real gap = x - M(k, k).re;
      const Real beside = M(k, k).im;
      ddg = std::exchange(ddf, 2 * df + gap * ddf - beside * ddg);
      dg = std::exchange(df, f + gap * df - beside * dg);
      g = std::exchange(f, gap * f - beside * g);
      moving &= ~V::negative(f - 1e-300);
    }
    const auto degree = static_cast<double>(n);
    const Real newton = f / df;
    const Real spread = (degree - 1) * (degree - 1 - degree * newton * (ddf / df));
    const Real fall = degree * newton / (1 + V::sqrt(V::abs(spread) + Gram::laguerre_guard(n)));
    moving &= ~V::negative(fall);
    x = V::choose(moving, x - fall, x);
    moving &= V::negative(1e-14 * x - fall);
  }
}

}  // namespace

void balance(Series& a, int sweeps) {
  for_each_wave(a, [sweeps, own = packs_of(a)]<class W>(std::size_t p, int lane) {
    const auto M = own.template at<W>(p, lane);
    const int n = own.rows;
    // A triangular matrix would be scaled without end.
    auto floor = W::V::all(1e-300);
    for (int i = 0; i < n; ++i) floor += 1e-20 * M(i, i).square();
    for (int step = 0; step < sweeps * n; ++step) {
      const int i = step % n;
      auto row = floor;
      auto column = floor;
      for (int j = 0; j < n; ++j) {
        if (j == i) continue;
        row += M(i, j).square();
        column += M(j, i).square();
      }
      const auto factor = W::V::sqrt(W::V::sqrt(column / row));
      const auto reciprocal = 1 / factor;
      for (int j = 0; j < n; ++j) {
        if (j == i) continue;
        M.set(i, j, M(i, j) * factor);
        M.set(j, i, M(j, i) * reciprocal);
      }
    }
  });
}

void norms(const Series& a, std::span<double> out) {
  const int n = std::min(a.rows(), a.cols());
  if (n > Gram::kMostRows) {  // Lanczos on one matrix at a time is then faster.
    for (std::size_t k = 0; k < a.length(); ++k) out[k] = norm(a.at(k));
    return;
  }
  Series scratch(n > 2 ? n + 2 : 0, n, kLanes);
  const auto in = packs_of(a);
  const auto work = packs_of(scratch);
  for_each_wave(a, [=]<class W>(std::size_t p, int lane) {
    using V = typename W::V;
    const std::size_t first = p * kLanes + lane;
    if (first >= out.size()) return;
    const auto A = in.template at<W>(p, lane);
    auto squared = A[0].square();
    for (int k = 1; k < in.rows * in.cols; ++k) squared += A[k].square();
    if (n > 1) {
      // Relative to the trace, nothing overflows. A lane that is 0 or not finite keeps the trace.
      const auto usable = V::is_within(squared, 1e-300, 1e300);
      const auto scale = 1 / squared;
      const Tall<W> tall =
          in.rows >= in.cols ? Tall<W>{A, in.rows, in.cols, 1} : Tall<W>{A, in.cols, 1, in.cols};
      typename W::Real share;
      if (n == 2) {
        const auto half = tall.gram(0, 0).re * scale - 0.5;
        share = 0.5 + V::sqrt(half * half + (tall.gram(0, 1) * scale).square());
      } else {
        const auto M = work.template at<W>(0, 0);
        for (int i = 0; i < n; ++i) {
          for (int j = 0; j <= i; ++j) M.set(i, j, W::choose(usable, tall.gram(i, j) * scale, {}));
        }
        tridiagonalise(M, n);
        fall_to_largest(M, n, share);
      }
      squared = V::choose(usable, share * squared, squared);
    }
    const auto root = V::sqrt(squared);
    if (first + W::kSize <= out.size()) {
      std::memcpy(&out[first], &root, sizeof(root));
    } else {
      std::memcpy(&out[first], &root, (out.size() - first) * sizeof(double));
    }
  });
}

}  // namespace loopwright::lti
