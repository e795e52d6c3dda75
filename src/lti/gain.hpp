#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "lti/types.hpp"

namespace loopwright::lti {

/// The value of a system at one point: a complex matrix, stored by rows. Up to 3 by 3 it lives on
/// the stack, so one code path serves SISO and MIMO sweeps without allocating.
class Gain {
 public:
  Gain() {}  // NOLINT(modernize-use-equals-default): leaves the buffer uninitialised
  /// All zeros.
  Gain(int rows, int cols) {
    shape(rows, cols);
    std::fill_n(data_, size(), Complex());
  }
  explicit Gain(Complex value) : rows_(1), cols_(1) { data_[0] = value; }
  Gain(int rows, int cols, const Complex* by_rows) {
    shape(rows, cols);
    copy(by_rows);
  }
  Gain(const Gain& other) : Gain(other.rows_, other.cols_, other.data_) {}
  Gain(Gain&& other) noexcept { take(other); }
  Gain& operator=(const Gain& other) {
    if (this != &other) *this = Gain(other);
    return *this;
  }
  Gain& operator=(Gain&& other) noexcept {
    if (this != &other) {
      release();
      take(other);
    }
    return *this;
  }
  ~Gain() { release(); }

  static Gain identity(int n) { return Gain(n, n).add_identity(); }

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

  Gain& operator+=(const Gain& other) {
    for (int k = 0; k < size(); ++k) data_[k] += other[k];
    return *this;
  }
  Gain& operator-=(const Gain& other) {
    for (int k = 0; k < size(); ++k) data_[k] -= other[k];
    return *this;
  }
  Gain& operator*=(Complex factor) {
    for (int k = 0; k < size(); ++k) data_[k] *= factor;
    return *this;
  }
  Gain& scale(const Gain& scalar) { return *this *= scalar[0]; }
  Gain& add_identity(Complex factor = 1) {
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
  [[nodiscard]] Gain adjoint() const;
  [[nodiscard]] Gain transpose() const;
  [[nodiscard]] Gain block(int row, int col, int rows, int cols) const;
  void set_block(int row, int col, const Gain& part);

 private:
  static constexpr int kLocal = 9;

  void shape(int rows, int cols) {
    rows_ = rows;
    cols_ = cols;
    if (size() > kLocal) data_ = new Complex[static_cast<std::size_t>(size())];
  }
  void copy(const Complex* from) {
    if (is_scalar()) {
      data_[0] = from[0];
    } else {
      std::copy_n(from, size(), data_);
    }
  }
  void release() {
    if (data_ != local_) delete[] data_;
    data_ = local_;
  }
  void take(Gain& other) {
    rows_ = other.rows_;
    cols_ = other.cols_;
    if (other.data_ == other.local_) {
      copy(other.data_);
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
Gain matrix_product(const Gain& a, const Gain& b);
Gain matrix_inverse(const Gain& a);
Complex matrix_determinant(const Gain& a);
double matrix_norm(const Gain& a);

inline Gain operator+(Gain a, const Gain& b) { return std::move(a += b); }
inline Gain operator-(Gain a, const Gain& b) { return std::move(a -= b); }
inline Gain operator*(Complex factor, Gain a) { return std::move(a *= factor); }
inline Gain operator*(const Gain& a, const Gain& b) {
  return a.is_scalar() && b.is_scalar() ? Gain(a[0] * b[0]) : matrix_product(a, b);
}
/// Not finite if `a` is singular.
inline Gain inverse(const Gain& a) { return a.is_scalar() ? Gain(1.0 / a[0]) : matrix_inverse(a); }
/// (a + shift I)^-1
inline Gain inverse(const Gain& a, double shift) {
  return a.is_scalar() ? Gain(1.0 / (a[0] + shift)) : matrix_inverse(Gain(a).add_identity(shift));
}
Gain stacked(const Gain& top, const Gain& bottom);
Gain entry_sizes(Gain a);
inline Complex determinant(const Gain& a) { return a.is_scalar() ? a[0] : matrix_determinant(a); }
/// The largest singular value.
inline double norm(const Gain& a) {
  return a.rows() == 1 || a.cols() == 1 ? std::sqrt(a.squared_norm()) : matrix_norm(a);
}
/// The last of the min(rows, cols) singular values.
double smallest_singular_value(const Gain& a);

/// a v = value u, with u and v unit columns.
struct SingularTriple {
  double value = 0;
  Gain u, v;
};
/// The largest `count` triples (fewer if the matrix has fewer), largest first.
std::vector<SingularTriple> singular_triples(const Gain& a, int count);
/// The same without those after the first whose values are under `least`. It is quicker, and a
/// small value is accurate only against the largest.
std::vector<SingularTriple> leading_triples(const Gain& a, int count, double least);

std::vector<Complex> eigenvalues(const Gain& a);

}  // namespace loopwright::lti
