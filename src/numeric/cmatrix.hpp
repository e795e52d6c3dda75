#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <vector>

#include "numeric/types.hpp"

namespace loopwright::lti {

/// The value of a system at one point: a complex matrix, stored by rows. Up to 3 by 3 it lives on
/// the stack, so one code path serves SISO and MIMO sweeps without allocating.
class CMatrix {
 public:
  CMatrix() {}  // NOLINT(modernize-use-equals-default): leaves the buffer uninitialised
  /// All zeros.
  CMatrix(int rows, int cols) {
    shape(rows, cols);
    if (size() <= kFew) {
      std::memset(static_cast<void*>(local_), 0, kFew * sizeof(Complex));
    } else {
      std::fill_n(data_, size(), Complex());
    }
  }
  explicit CMatrix(Complex value) : rows_(1), cols_(1) { data_[0] = value; }
  CMatrix(int rows, int cols, const Complex* by_rows) {
    shape(rows, cols);
    std::copy_n(by_rows, size(), data_);
  }
  CMatrix(const CMatrix& other) {
    shape(other.rows_, other.cols_);
    copy(other);
  }
  CMatrix(CMatrix&& other) noexcept { take(other); }
  CMatrix& operator=(const CMatrix& other) {
    if (this != &other) *this = CMatrix(other);
    return *this;
  }
  CMatrix& operator=(CMatrix&& other) noexcept {
    if (this != &other) {
      release();
      take(other);
    }
    return *this;
  }
  ~CMatrix() { release(); }

  static CMatrix identity(int n) { return CMatrix(n, n).add_identity(); }

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  [[nodiscard]] int size() const { return rows_ * cols_; }
  [[nodiscard]] bool is_scalar() const { return size() == 1; }
  Complex* data() { return data_; }
  [[nodiscard]] const Complex* data() const { return data_; }
  Complex& operator()(int i, int j) { return data_[i * cols_ + j]; }
  Complex operator()(int i, int j) const { return data_[i * cols_ + j]; }
  Complex& operator[](int k) { return data_[k]; }
  Complex operator[](int k) const { return data_[k]; }

  CMatrix& operator+=(const CMatrix& other) {
    for (int k = 0; k < size(); ++k) data_[k] += other[k];
    return *this;
  }
  CMatrix& operator-=(const CMatrix& other) {
    for (int k = 0; k < size(); ++k) data_[k] -= other[k];
    return *this;
  }
  CMatrix& operator*=(Complex factor) {
    for (int k = 0; k < size(); ++k) data_[k] *= factor;
    return *this;
  }
  CMatrix& scale(const CMatrix& scalar) { return *this *= scalar[0]; }
  CMatrix& add_identity(Complex factor = 1) {
    for (int i = 0; i < rows_; ++i) (*this)(i, i) += factor;
    return *this;
  }

  [[nodiscard]] double squared_norm() const {
    double sum = 0;
    for (int k = 0; k < size(); ++k) {
      sum += data_[k].real() * data_[k].real() + data_[k].imag() * data_[k].imag();
    }
    return sum;
  }
  [[nodiscard]] CMatrix adjoint() const;
  [[nodiscard]] CMatrix transpose() const;
  [[nodiscard]] CMatrix block(int row, int col, int rows, int cols) const;
  void set_block(int row, int col, const CMatrix& part);

 private:
  static constexpr int kLocal = 9;
  /// A block of a fixed size is moved in a few instructions, and any other by a library call.
  static constexpr int kFew = 4;

  void shape(int rows, int cols) {
    rows_ = rows;
    cols_ = cols;
    if (size() > kLocal) data_ = new Complex[static_cast<std::size_t>(size())];
  }
  void copy(const CMatrix& from) {
    if (is_scalar()) {
      local_[0] = from.local_[0];
    } else if (size() <= kFew) {
      if (size() > 0) std::memcpy(static_cast<void*>(local_), from.local_, kFew * sizeof(Complex));
    } else {
      std::copy_n(from.data_, size(), data_);
    }
  }
  void release() {
    if (data_ != local_) delete[] data_;
    data_ = local_;
  }
  void take(CMatrix& other) {
    rows_ = other.rows_;
    cols_ = other.cols_;
    if (other.data_ == other.local_) {
      copy(other);
    } else {
      data_ = other.data_;
      other.data_ = other.local_;
      other.rows_ = other.cols_ = 0;
    }
  }

  int rows_ = 0;
  int cols_ = 0;
  Complex* data_ = local_;
  union {
    Complex local_[kLocal];  // NOLINT(modernize-avoid-c-arrays)
  };
};

/// The general cases behind the inline functions below. None allocates up to 3 by 3.
CMatrix matrix_product(const CMatrix& a, const CMatrix& b);
CMatrix matrix_inverse(const CMatrix& a);
Complex matrix_determinant(const CMatrix& a);
double matrix_norm(const CMatrix& a);

inline CMatrix operator+(CMatrix a, const CMatrix& b) { return std::move(a += b); }
inline CMatrix operator-(CMatrix a, const CMatrix& b) { return std::move(a -= b); }
inline CMatrix operator*(Complex factor, CMatrix a) { return std::move(a *= factor); }
inline CMatrix operator*(const CMatrix& a, const CMatrix& b) {
  return a.is_scalar() && b.is_scalar() ? CMatrix(a[0] * b[0]) : matrix_product(a, b);
}
/// Not finite if `a` is singular.
inline CMatrix inverse(const CMatrix& a) {
  return a.is_scalar() ? CMatrix(1.0 / a[0]) : matrix_inverse(a);
}
/// (a + shift I)^-1
inline CMatrix inverse(const CMatrix& a, double shift) {
  return a.is_scalar() ? CMatrix(1.0 / (a[0] + shift))
                       : matrix_inverse(CMatrix(a).add_identity(shift));
}
CMatrix stacked(const CMatrix& top, const CMatrix& bottom);
CMatrix entry_sizes(CMatrix a);
inline Complex determinant(const CMatrix& a) {
  return a.is_scalar() ? a[0] : matrix_determinant(a);
}
/// The largest singular value.
inline double norm(const CMatrix& a) {
  return a.rows() == 1 || a.cols() == 1 ? std::sqrt(a.squared_norm()) : matrix_norm(a);
}
/// The last of the min(rows, cols) singular values.
double smallest_singular_value(const CMatrix& a);

/// a v = value u, with u and v unit columns.
struct SingularTriple {
  double value = 0;
  CMatrix u, v;
};
/// The largest `count` triples (fewer if the matrix has fewer), largest first.
std::vector<SingularTriple> singular_triples(const CMatrix& a, int count);
/// The same without those after the first whose values are under `least`. It is quicker, and a
/// small value is accurate only against the largest.
std::vector<SingularTriple> leading_triples(const CMatrix& a, int count, double least);

std::vector<Complex> eigenvalues(const CMatrix& a);

}  // namespace loopwright::lti
