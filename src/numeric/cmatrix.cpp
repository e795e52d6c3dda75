#include "numeric/cmatrix.hpp"

#include <array>
#include <utility>

namespace loopwright::lti {
namespace {

double rough_size(Complex value) { return std::abs(value.real()) + std::abs(value.imag()); }

/// Swaps into row k the row at or below it with the largest entry in column k, and returns it.
int pivot(CMatrix& a, int k) {
  int best = k;
  for (int i = k + 1; i < a.rows(); ++i) {
    if (rough_size(a(i, k)) > rough_size(a(best, k))) best = i;
  }
  if (best != k) std::swap_ranges(&a(k, 0), &a(k, 0) + a.cols(), &a(best, 0));
  return best;
}

/// Gauss-Jordan elimination. A 3 by 3 adjugate would lose twice the digits when one direction of
/// I + L dominates, as it does near an integrator.
template <class Rows>
CMatrix eliminate(CMatrix a, int n, Rows swapped) {
  for (int k = 0; k < n; ++k) {
    swapped[k] = pivot(a, k);
    const Complex reciprocal = 1.0 / std::exchange(a(k, k), 1.0);
    for (int j = 0; j < n; ++j) a(k, j) *= reciprocal;
    for (int i = 0; i < n; ++i) {
      if (i == k) continue;
      const Complex factor = std::exchange(a(i, k), 0.0);
      for (int j = 0; j < n; ++j) a(i, j) -= factor * a(k, j);
    }
  }
  for (int k = n - 1; k >= 0; --k) {
    if (swapped[k] == k) continue;
    for (int i = 0; i < n; ++i) std::swap(a(i, k), a(i, swapped[k]));
  }
  return a;
}

template <int kInner>
void short_product(const CMatrix& a, const CMatrix& b, CMatrix& product) {
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < b.cols(); ++j) {
      Complex sum = a(i, 0) * b(0, j);
      if constexpr (kInner > 1) sum += a(i, 1) * b(1, j);
      if constexpr (kInner > 2) sum += a(i, 2) * b(2, j);
      product(i, j) = sum;
    }
  }
}

}  // namespace

CMatrix CMatrix::adjoint() const {
  CMatrix result(cols_, rows_);
  for (int i = 0; i < rows_; ++i) {
    for (int j = 0; j < cols_; ++j) result(j, i) = std::conj((*this)(i, j));
  }
  return result;
}

CMatrix CMatrix::transpose() const {
  CMatrix result(cols_, rows_);
  for (int i = 0; i < rows_; ++i) {
    for (int j = 0; j < cols_; ++j) result(j, i) = (*this)(i, j);
  }
  return result;
}

CMatrix CMatrix::block(int row, int col, int rows, int cols) const {
  CMatrix result(rows, cols);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < cols; ++j) result(i, j) = (*this)(row + i, col + j);
  }
  return result;
}

void CMatrix::set_block(int row, int col, const CMatrix& part) {
  for (int i = 0; i < part.rows(); ++i) {
    for (int j = 0; j < part.cols(); ++j) (*this)(row + i, col + j) = part(i, j);
  }
}

CMatrix entry_sizes(CMatrix a) {
  for (int k = 0; k < a.size(); ++k) a[k] = magnitude(a[k]);
  return a;
}

CMatrix stacked(const CMatrix& top, const CMatrix& bottom) {
  CMatrix both(top.rows() + bottom.rows(), top.cols());
  std::copy_n(bottom.data(), bottom.size(), std::copy_n(top.data(), top.size(), both.data()));
  return both;
}

CMatrix matrix_product(const CMatrix& a, const CMatrix& b) {
  CMatrix product(a.rows(), b.cols());
  if (a.cols() == 1) {
    short_product<1>(a, b, product);
  } else if (a.cols() == 2) {
    short_product<2>(a, b, product);
  } else if (a.cols() == 3) {
    short_product<3>(a, b, product);
  } else {
    for (int i = 0; i < a.rows(); ++i) {
      for (int k = 0; k < a.cols(); ++k) {
        const Complex factor = a(i, k);
        for (int j = 0; j < b.cols(); ++j) product(i, j) += factor * b(k, j);
      }
    }
  }
  return product;
}

CMatrix matrix_inverse(const CMatrix& a) {
  const int n = a.rows();
  if (n == 2) {
    const Complex scale = 1.0 / (a[0] * a[3] - a[1] * a[2]);
    const std::array entries{scale * a[3], -scale * a[1], -scale * a[2], scale * a[0]};
    return {2, 2, entries.data()};
  }
  return n == 3 ? eliminate(a, 3, std::array<int, 3>()) : eliminate(a, n, std::vector<int>(n));
}

Complex matrix_determinant(const CMatrix& a) {
  const int n = a.rows();
  if (n == 2) return a[0] * a[3] - a[1] * a[2];
  CMatrix u = a;
  Complex product = 1;
  for (int k = 0; k < n; ++k) {
    if (pivot(u, k) != k) product = -product;
    if (u(k, k) == 0.0) return 0;
    product *= u(k, k);
    for (int i = k + 1; i < n; ++i) {
      const Complex factor = u(i, k) / u(k, k);
      for (int j = k + 1; j < n; ++j) u(i, j) -= factor * u(k, j);
    }
  }
  return product;
}

}  // namespace loopwright::lti
