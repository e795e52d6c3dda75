#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "numeric/registers.hpp"
#include "numeric/series.hpp"

/// What the kernels behind `Series` are written in: numbers that fill one vector register.
namespace loopwright::lti {

template <int kWidth>
struct Vector {
  using Real = typename Register<kWidth>::Real;
  using Mask = typename Register<kWidth>::Mask;

  /// Through an array, since GCC may otherwise build the register in memory, a pair at a time.
  [[gnu::always_inline]] static Real all(double value) {
    std::array<double, kWidth> lanes{};
    lanes.fill(value);
    return std::bit_cast<Real>(lanes);
  }
  /// All ones where the sign bit is set.
  [[gnu::always_inline]] static Mask negative(Real a) { return Mask(a) >> 63; }
  [[gnu::always_inline]] static Real choose(Mask mask, Real yes, Real no) {
    return Real((mask & Mask(yes)) | (~mask & Mask(no)));
  }
  [[gnu::always_inline]] static Real abs(Real a) { return Real(Mask(a) & INT64_MAX); }
  /// For positive bounds; false for a NaN. Such numbers are ordered as their bits are.
  [[gnu::always_inline]] static Mask is_within(Real a, double least, double most) {
    const auto bits = Mask(abs(a));
    return ((Mask(all(least)) - bits) & (bits - Mask(all(most)))) >> 63;
  }
  [[gnu::always_inline]] static Real sqrt(Real a) {
    Real root;
#pragma GCC unroll 8
    for (int lane = 0; lane < kWidth; ++lane) root[lane] = std::sqrt(a[lane]);
    return root;
  }
  [[gnu::always_inline]] static bool any(Mask mask) {
    std::int64_t bits = 0;
#pragma GCC unroll 8
    for (int lane = 0; lane < kWidth; ++lane) bits |= mask[lane];
    return bits != 0;
  }
};

/// Complex numbers at `kWidth` points.
template <int kWidth>
struct Wave {
  using V = Vector<kWidth>;
  using Real = typename V::Real;
  using Mask = typename V::Mask;
  static constexpr int kSize = kWidth;

  Real re{}, im{};

  [[gnu::always_inline]] static Wave all(Complex value) {
    return {V::all(value.real()), V::all(value.imag())};
  }
  [[gnu::always_inline]] static Wave load(const Lanes& from, int lane) {
    Wave wave;
    std::memcpy(&wave.re, from.re.data() + lane, sizeof(Real));
    std::memcpy(&wave.im, from.im.data() + lane, sizeof(Real));
    return wave;
  }
  [[gnu::always_inline]] void store(Lanes& to, int lane) const {
    std::memcpy(to.re.data() + lane, &re, sizeof(Real));
    std::memcpy(to.im.data() + lane, &im, sizeof(Real));
  }
  [[gnu::always_inline]] static Wave choose(Mask mask, const Wave& yes, const Wave& no) {
    return {V::choose(mask, yes.re, no.re), V::choose(mask, yes.im, no.im)};
  }

  [[gnu::always_inline]] Wave operator+(const Wave& b) const { return {re + b.re, im + b.im}; }
  [[gnu::always_inline]] Wave operator-(const Wave& b) const { return {re - b.re, im - b.im}; }
  [[gnu::always_inline]] Wave operator+(double b) const { return {re + b, im}; }
  [[gnu::always_inline]] Wave operator*(const Wave& b) const {
    return {re * b.re - im * b.im, re * b.im + im * b.re};
  }
  [[gnu::always_inline]] Wave operator*(Real b) const { return {re * b, im * b}; }
  [[gnu::always_inline]] Wave operator*(double b) const { return {re * b, im * b}; }
  [[nodiscard, gnu::always_inline]] Wave conj() const { return {re, -im}; }
  [[nodiscard, gnu::always_inline]] Real square() const { return re * re + im * im; }
  [[nodiscard, gnu::always_inline]] Real taxicab() const { return V::abs(re) + V::abs(im); }
  /// Scaled by a power of two first, so that the square stays in range.
  [[nodiscard, gnu::always_inline]] Wave reciprocal() const {
    constexpr std::int64_t kExponent = 0x7ff0000000000000;
    constexpr std::int64_t kTwiceBias = 0x7fe0000000000000;
    const auto scale = Real(kTwiceBias - (Mask(taxicab()) & kExponent));
    const Wave scaled = *this * scale;
    return scaled.conj() * (scale / scaled.square());
  }
};

namespace detail {

#ifdef LOOPWRIGHT_AVX_DISPATCH
template <class Kernel>
[[gnu::target("avx512f,avx512dq"), gnu::flatten]] void with_avx512(const Kernel& kernel) {
  kernel.template operator()<Wave<8>>();
}
template <class Kernel>
[[gnu::target("avx2"), gnu::flatten]] void with_avx2(const Kernel& kernel) {
  kernel.template operator()<Wave<4>>();
}
#endif
template <class Kernel>
[[gnu::flatten]] void with_baseline(const Kernel& kernel) {
  kernel.template operator()<Wave<2>>();
}

}  // namespace detail

/// Runs `kernel<Wave<width>>()`, compiled for the widest registers that this processor has.
template <class Kernel>
void vectorised(const Kernel& kernel) {
#ifdef LOOPWRIGHT_AVX_DISPATCH
  if (vector_width() == 8) return detail::with_avx512(kernel);
  if (vector_width() == 4) return detail::with_avx2(kernel);
#endif
  detail::with_baseline(kernel);
}

/// Runs `kernel<Wave<width>>(pack, lane)` over all the points of `series`.
template <class Kernel>
void for_each_wave(const Series& series, const Kernel& kernel) {
  vectorised([&]<class W>() {
    const Kernel own = kernel;  // Local, so that its captures stay in registers.
    const std::size_t packs = series.packs();
    for (std::size_t p = 0; p < packs; ++p) {
      for (int lane = 0; lane < kLanes; lane += W::kSize) own.template operator()<W>(p, lane);
    }
  });
}

/// A matrix of waves within one pack.
template <class W, class Entry = Lanes>
struct WaveMatrix {
  Entry* entries;
  int cols;
  int lane;

  [[gnu::always_inline]] W operator[](int index) const { return W::load(entries[index], lane); }
  [[gnu::always_inline]] W operator()(int i, int j) const { return (*this)[i * cols + j]; }
  [[gnu::always_inline]] void set(int index, const W& value) const {
    value.store(entries[index], lane);
  }
  [[gnu::always_inline]] void set(int i, int j, const W& value) const { set(i * cols + j, value); }
};

/// A series as plain values, which a kernel's stores cannot be suspected of changing.
template <class Entry>
struct Packs {
  Entry* first;
  int rows, cols;

  template <class W>
  [[nodiscard, gnu::always_inline]] WaveMatrix<W, Entry> at(std::size_t p, int lane) const {
    return {first + p * rows * cols, cols, lane};
  }
};
inline Packs<Lanes> packs_of(Series& a) { return {a.pack(0), a.rows(), a.cols()}; }
inline Packs<const Lanes> packs_of(const Series& a) { return {a.pack(0), a.rows(), a.cols()}; }

}  // namespace loopwright::lti
