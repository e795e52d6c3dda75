// The storage of a `Series`, and its arithmetic.

#include <atomic>
#include <bit>

#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

/// A thread's spare blocks, by the binary logarithm of their size.
class Pool {
 public:
  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool() {
    for (const std::vector<Lanes*>& blocks : spare_) {
      for (const Lanes* block : blocks) delete[] block;
    }
  }

  Lanes* take(std::size_t count) {
    const std::size_t order = std::bit_width(count - 1);
    if (order >= kOrders) return new Lanes[count];
    if (spare_[order].empty()) return new Lanes[std::size_t{1} << order];
    Lanes* block = spare_[order].back();
    spare_[order].pop_back();
    return block;
  }

  void give(Lanes* block, std::size_t count) {
    const std::size_t order = std::bit_width(count - 1);
    if (order < kOrders && spare_[order].size() < kMostSpare) return spare_[order].push_back(block);
    delete[] block;
  }

 private:
  static constexpr std::size_t kOrders = 13;
  static constexpr std::size_t kMostSpare = 48;

  std::array<std::vector<Lanes*>, kOrders> spare_;
};

thread_local Pool pool;

std::atomic<int> width_in_use = os::widest_registers();

/// Sets each entry of `a` to change(that entry, the same entry of `b` or its only one).
template <class Change>
Series& combine(Series& a, const Series& b, Change change) {
  const int size = a.size();
  const int stride = b.is_scalar() ? 0 : 1;
  for_each_wave(a, [=, own = packs_of(a), other = packs_of(b)]<class W>(std::size_t p, int lane) {
    const auto A = own.template at<W>(p, lane);
    const auto B = other.template at<W>(p, lane);
    for (int k = 0; k < size; ++k) A.set(k, change(A[k], B[k * stride]));
  });
  return a;
}

/// Gauss-Jordan elimination of `a` into `x`, the identity at first. Each lane pivots for itself.
template <class W>
void eliminate(WaveMatrix<W> a, WaveMatrix<W> x, int n) {
  const auto swap_rows = [n](WaveMatrix<W> M, const typename W::Mask& mask, int k, int i,
                             int from) {
    for (int j = from; j < n; ++j) {
      const W upper = M(k, j);
      const W lower = M(i, j);
      M.set(k, j, W::choose(mask, lower, upper));
      M.set(i, j, W::choose(mask, upper, lower));
    }
  };
  for (int k = 0; k < n; ++k) {
    for (int i = k + 1; i < n; ++i) {
      const auto larger = W::V::negative(a(k, k).taxicab() - a(i, k).taxicab());
      swap_rows(a, larger, k, i, k);
      swap_rows(x, larger, k, i, 0);
    }
    const W reciprocal = a(k, k).reciprocal();
    for (int j = k + 1; j < n; ++j) a.set(k, j, a(k, j) * reciprocal);
    for (int j = 0; j < n; ++j) x.set(k, j, x(k, j) * reciprocal);
    for (int i = 0; i < n; ++i) {
      if (i == k) continue;
      const W factor = a(i, k);
      for (int j = k + 1; j < n; ++j) a.set(i, j, a(i, j) - factor * a(k, j));
      for (int j = 0; j < n; ++j) x.set(i, j, x(i, j) - factor * x(k, j));
    }
  }
}

}  // namespace

int vector_width() { return width_in_use.load(std::memory_order_relaxed); }
void limit_vector_width(int width) { width_in_use = std::min(width, os::widest_registers()); }

Series::Series(int rows, int cols, std::size_t length) : rows_(rows), cols_(cols), length_(length) {
  if (packs() * size() > 0) data_ = pool.take(packs() * size());
}

Series::Series(const Series& other) : Series(other.rows_, other.cols_, other.length_) {
  std::copy_n(other.data_, packs() * size(), data_);
}

Series::~Series() {
  if (data_ != nullptr) pool.give(data_, packs() * size());
}

Series Series::constant(const CMatrix& value, std::size_t length) {
  Series result(value.rows(), value.cols(), length);
  if (length == 0) return result;
  for (int k = 0; k < value.size(); ++k) {
    result.data_[k].re.fill(value[k].real());
    result.data_[k].im.fill(value[k].imag());
  }
  const std::size_t all = result.packs() * value.size();
  for (std::size_t done = value.size(); done < all; done *= 2) {
    std::copy_n(result.data_, std::min(done, all - done), result.data_ + done);
  }
  return result;
}

CMatrix Series::at(std::size_t k) const {
  if (is_scalar()) return CMatrix(entry(k, 0));
  CMatrix value(rows_, cols_);
  for (int index = 0; index < size(); ++index) value[index] = entry(k, index);
  return value;
}

Series& Series::operator+=(const Series& other) {
  return combine(*this, other, [](const auto& a, const auto& b) { return a + b; });
}

Series& Series::operator-=(const Series& other) {
  return combine(*this, other, [](const auto& a, const auto& b) { return a - b; });
}

Series& Series::operator*=(double factor) {
  return combine(*this, *this, [factor](const auto& a, const auto&) { return a * factor; });
}

Series& Series::scale(const Series& scalars) {
  return combine(*this, scalars, [](const auto& a, const auto& b) { return a * b; });
}

void Series::add_to_entry(int row, int col, const Series& scalars) {
  for_each_wave(*this,
                [=, own = packs_of(*this), in = scalars.pack(0)]<class W>(std::size_t p, int lane) {
                  const auto A = own.template at<W>(p, lane);
                  A.set(row, col, A(row, col) + W::load(in[p], lane));
                });
}

Series& Series::add_identity(double factor) {
  for_each_wave(*this, [factor, own = packs_of(*this)]<class W>(std::size_t p, int lane) {
    const auto A = own.template at<W>(p, lane);
    for (int i = 0; i < own.rows; ++i) A.set(i, i, A(i, i) + factor);
  });
  return *this;
}

Series Series::block(int row, int col, int rows, int cols) const {
  Series result(rows, cols, length_);
  for (std::size_t p = 0; p < packs(); ++p) {
    for (std::ptrdiff_t i = 0; i < rows; ++i) {
      std::copy_n(pack(p) + (row + i) * cols_ + col, cols, result.pack(p) + i * cols);
    }
  }
  return result;
}

Series operator*(const Series& a, const Series& b) {
  Series product(a.rows(), b.cols(), a.length());
  const auto left = packs_of(a);
  const auto right = packs_of(b);
  const auto out = packs_of(product);
  if (a.is_scalar() && b.is_scalar()) {
    for_each_wave(a, [=]<class W>(std::size_t p, int lane) {
      (W::load(left.first[p], lane) * W::load(right.first[p], lane)).store(out.first[p], lane);
    });
    return product;
  }
  for_each_wave(a, [=]<class W>(std::size_t p, int lane) {
    const auto A = left.template at<W>(p, lane);
    const auto B = right.template at<W>(p, lane);
    for (int i = 0; i < left.rows; ++i) {
      for (int j = 0; j < right.cols; ++j) {
        W sum = A(i, 0) * B(0, j);
        for (int k = 1; k < left.cols; ++k) sum = sum + A(i, k) * B(k, j);
        out.template at<W>(p, lane).set(i, j, sum);
      }
    }
  });
  return product;
}

Series stacked(const Series& top, const Series& bottom) {
  Series both(top.rows() + bottom.rows(), top.cols(), top.length());
  for (std::size_t p = 0; p < top.packs(); ++p) {
    std::copy_n(bottom.pack(p), bottom.size(), std::copy_n(top.pack(p), top.size(), both.pack(p)));
  }
  return both;
}

Series inverse(const Series& a, double shift) {
  const int n = a.rows();
  Series result(n, n, a.length());
  const auto in = packs_of(a);
  const auto out = packs_of(result);
  if (n == 1) {
    for_each_wave(a, [=]<class W>(std::size_t p, int lane) {
      (W::load(in.first[p], lane) + shift).reciprocal().store(out.first[p], lane);
    });
    return result;
  }
  Series scratch(n, n, kLanes);
  for_each_wave(a, [=, work = packs_of(scratch)]<class W>(std::size_t p, int lane) {
    const auto A = in.template at<W>(p, lane);
    const auto X = out.template at<W>(p, lane);
    if (n == 2) {
      const W scale = ((A[0] + shift) * (A[3] + shift) - A[1] * A[2]).reciprocal();
      X.set(0, scale * (A[3] + shift));
      X.set(1, scale * A[1] * -1.0);
      X.set(2, scale * A[2] * -1.0);
      X.set(3, scale * (A[0] + shift));
      return;
    }
    const auto copy = work.template at<W>(0, 0);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) {
        copy.set(i, j, A(i, j) + (i == j ? shift : 0));
        X.set(i, j, W::all(i == j ? 1 : 0));
      }
    }
    eliminate(copy, X, n);
  });
  return result;
}

Series determinant(const Series& a, double shift) {
  const int n = a.rows();
  Series result(1, 1, a.length());
  if (n > 3) {
    for (std::size_t k = 0; k < a.length(); ++k) {
      result.set_entry(k, 0, determinant(a.at(k).add_identity(shift)));
    }
    return result;
  }
  for_each_wave(a, [=, in = packs_of(a), out = result.pack(0)]<class W>(std::size_t p, int lane) {
    const auto A = in.template at<W>(p, lane);
    W value = A[0] + shift;
    if (n == 2) value = value * (A[3] + shift) - A[1] * A[2];
    if (n == 3) {
      value = value * ((A[4] + shift) * (A[8] + shift) - A[5] * A[7]) -
              A[1] * (A[3] * (A[8] + shift) - A[5] * A[6]) +
              A[2] * (A[3] * A[7] - (A[4] + shift) * A[6]);
    }
    value.store(out[p], lane);
  });
  return result;
}

Series by_size(const Series& test, const Series& small, Series large) {
  for_each_wave(test, [tested = packs_of(test), in = packs_of(small),
                       out = packs_of(large)]<class W>(std::size_t p, int lane) {
    auto excess = W::V::all(-1);
    for (int k = 0; k < tested.rows * tested.cols; ++k) {
      excess += tested.template at<W>(p, lane)[k].square();
    }
    const auto result = out.template at<W>(p, lane);
    for (int k = 0; k < out.rows * out.cols; ++k) {
      result.set(k, W::choose(W::V::negative(excess), in.template at<W>(p, lane)[k], result[k]));
    }
  });
  return large;
}

}  // namespace loopwright::lti
