#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "numeric/cmatrix.hpp"

namespace loopwright::lti {

inline constexpr int kLanes = 8;

/// One entry of a matrix at eight points.
struct alignas(64) Lanes {
  std::array<double, kLanes> re, im;
};

/// The values of a system at many points, with the algebra of `CMatrix`. Points lie side by side in
/// packs of eight, so each operation runs on whole vector registers. Storage is recycled within a
/// thread, so a sweep stops allocating after its first pass.
class Series {
 public:
  Series() = default;
  /// The values are unset.
  Series(int rows, int cols, std::size_t length);
  Series(const Series& other);
  Series(Series&& other) noexcept { swap(other); }
  Series& operator=(Series other) noexcept {
    swap(other);
    return *this;
  }
  ~Series();

  /// The same matrix at every point.
  static Series constant(const CMatrix& value, std::size_t length);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  /// The entries of one matrix.
  [[nodiscard]] int size() const { return rows_ * cols_; }
  [[nodiscard]] bool is_scalar() const { return size() == 1; }
  [[nodiscard]] std::size_t length() const { return length_; }
  [[nodiscard]] std::size_t packs() const { return (length_ + kLanes - 1) / kLanes; }
  /// The entries of points 8 p to 8 p + 7, by rows.
  Lanes* pack(std::size_t p) { return data_ + p * size(); }
  [[nodiscard]] const Lanes* pack(std::size_t p) const { return data_ + p * size(); }

  [[nodiscard]] Complex entry(std::size_t k, int index) const {
    const Lanes& lanes = pack(k / kLanes)[index];
    return {lanes.re[k % kLanes], lanes.im[k % kLanes]};
  }
  /// The last point also fills the lanes beyond it.
  void set_entry(std::size_t k, int index, Complex value) {
    Lanes& lanes = pack(k / kLanes)[index];
    const std::size_t end = k + 1 == length_ ? kLanes : k % kLanes + 1;
    for (std::size_t lane = k % kLanes; lane < end; ++lane) {
      lanes.re[lane] = value.real();
      lanes.im[lane] = value.imag();
    }
  }
  [[nodiscard]] CMatrix at(std::size_t k) const;
  void set(std::size_t k, const CMatrix& value) {
    for (int index = 0; index < size(); ++index) set_entry(k, index, value[index]);
  }

  Series& operator+=(const Series& other);
  Series& operator-=(const Series& other);
  Series& operator*=(double factor);
  /// Each matrix times the scalar at its point.
  Series& scale(const Series& scalars);
  void add_to_entry(int row, int col, const Series& scalars);
  Series& add_identity(double factor = 1);
  [[nodiscard]] Series block(int row, int col, int rows, int cols) const;

 private:
  void swap(Series& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(rows_, other.rows_);
    std::swap(cols_, other.cols_);
    std::swap(length_, other.length_);
  }

  Lanes* data_ = nullptr;
  int rows_ = 0;
  int cols_ = 0;
  std::size_t length_ = 0;
};

inline Series operator+(Series a, const Series& b) { return std::move(a += b); }
inline Series operator-(Series a, const Series& b) { return std::move(a -= b); }
inline Series operator-(Series a, const CMatrix& b) {
  return b.squared_norm() == 0 ? std::move(a) : std::move(a -= Series::constant(b, a.length()));
}
Series operator*(const Series& a, const Series& b);
Series stacked(const Series& top, const Series& bottom);
/// (a + shift I)^-1; not finite where that is singular.
Series inverse(const Series& a, double shift = 0);
/// det(a + shift I), by cofactors up to 3 by 3.
Series determinant(const Series& a, double shift = 0);
/// The largest singular value at each point.
void norms(const Series& a, std::span<double> out);
/// Some sweeps of Osborne's iteration at each point: a diagonal similarity that lowers the norm.
void balance(Series& a, int sweeps);
/// `small` where the squared Frobenius norm of `test` is under 1, and `large` elsewhere.
Series by_size(const Series& test, const Series& small, Series large);

/// Points on or just beside the frequency axis, with their s and x as series.
struct Points {
  Points() = default;
  Points(std::span<const double> w, double T);
  explicit Points(std::vector<Point> points);

  [[nodiscard]] std::size_t size() const { return each.size(); }

  std::vector<Point> each;
  Series s, x;
};

/// exp(-delay s)
Series delay_factor(double delay, const Points& at);

/// Doubles in a vector register: 8 with AVX-512, 4 with AVX2, else 2. Every width gives the same
/// bits, since no operation is fused or reordered.
int vector_width();
/// For tests and benchmarks: no wider than this from now on.
void limit_vector_width(int width);

}  // namespace loopwright::lti
