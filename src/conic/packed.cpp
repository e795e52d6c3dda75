#include "conic/packed.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <vector>

#include "base/system/compiler.hpp"

namespace loopwright::conic {
namespace {

constexpr Index kAtOnce = 8;
/// One entry of that many matrices.
using Entries = std::array<double, kAtOnce>;

/// The sum of factors[k * stride] * terms[k] for k under n.
[[gnu::always_inline]] inline Entries combination(const double* factors, Index stride,
                                                  const Entries* terms, Index n) {
  Entries sum{};
  for (Index k = 0; k < n; ++k) {
    const double factor = factors[k * stride];
#pragma GCC unroll 8
    for (Index c = 0; c < kAtOnce; ++c) sum[c] += factor * terms[k][c];
  }
  return sum;
}

/// The upper triangle of S becomes that of F S F'. Both squares and `half` are n by n.
/// Nothing is fused or reordered, so every vector width gives the same bits.
LOOPWRIGHT_WIDEST void transform(const double* F, Index n, Entries* S, Entries* half) {
  for (Index a = 0; a < n; ++a) {
    for (Index k = 0; k < n; ++k) half[a * n + k] = combination(F + a, n, S + k * n, n);
  }
  for (Index a = 0; a < n; ++a) {
    for (Index b = a; b < n; ++b) S[a * n + b] = combination(F + b, n, half + a * n, n);
  }
}

}  // namespace

VectorXd triangle_weights(Index rows) {
  VectorXd weights = VectorXd::Ones(rows);
  scale_entries(weights, [](Index i, Index j) { return i == j ? 1 : std::numbers::sqrt2; });
  return weights;
}

MatrixXd unpack(const Eigen::Ref<const VectorXd>& packed) {
  const Index n = order_of(packed.size());
  MatrixXd M(n, n);
  for (Index j = 0, k = 0; j < n; ++j) {
    M(j, j) = packed[k++];
    for (Index i = j + 1; i < n; ++i) M(i, j) = M(j, i) = packed[k++] * (std::numbers::sqrt2 / 2);
  }
  return M;
}

VectorXd pack(const MatrixXd& square) {
  const Index n = square.rows();
  VectorXd packed(triangle(n));
  for (Index j = 0, k = 0; j < n; ++j) {
    packed[k++] = square(j, j);
    for (Index i = j + 1; i < n; ++i) {
      packed[k++] = (square(i, j) + square(j, i)) * (std::numbers::sqrt2 / 2);
    }
  }
  return packed;
}

bool is_definite(const Eigen::Ref<const VectorXd>& S, double shift) {
  const Index n = order_of(S.size());
  thread_local std::vector<double> left;
  left.assign(S.begin(), S.end());
  scale_entries(Eigen::Map<VectorXd>(left.data(), S.size()),
                [](Index i, Index j) { return i == j ? 1 : std::numbers::sqrt2 / 2; });
  double* column = left.data();
  for (Index length = n; length > 0; column += length--) {
    const double pivot = column[0] + shift;
    if (!(pivot > 0)) return false;
    double* later = column + length;
    for (Index j = 1; j < length; ++j) {
      const double factor = column[j] / pivot;
      for (Index i = j; i < length; ++i) *later++ -= factor * column[i];
    }
  }
  return true;
}

void congruence(const MatrixXd& F, double* block, Index count) {
  const Index n = F.rows();
  thread_local std::vector<Entries> scratch;
  scratch.resize(2 * n * n);
  Entries* const S = scratch.data();
  for (Index first = 0; first < count; first += kAtOnce) {
    const Index width = std::min(kAtOnce, count - first);
    double* row = block + first;
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i, row += count) {
        const double weight = i == j ? 1 : std::numbers::sqrt2 / 2;
        for (Index c = 0; c < kAtOnce; ++c) {
          S[i * n + j][c] = S[j * n + i][c] = c < width ? weight * row[c] : 0;
        }
      }
    }
    transform(F.data(), n, S, S + n * n);
    row = block + first;
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i, row += count) {
        const double weight = i == j ? 1 : std::numbers::sqrt2;
        for (Index c = 0; c < width; ++c) row[c] = weight * S[j * n + i][c];
      }
    }
  }
}

}  // namespace loopwright::conic
