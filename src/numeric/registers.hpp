#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "base/system/compiler.hpp"

namespace loopwright::lti {

/// `Real` is `kWidth` doubles and `Mask` as many 64-bit integers. Operators act on each lane, a
/// scalar stands for itself in every lane, and a cast from one type to the other keeps the bits.
template <int kWidth>
struct Register;

#ifdef LOOPWRIGHT_VECTOR

// Spelt out, since GCC mishandles a vector size that depends on a template argument.
template <>
struct Register<2> {
  using Real = double LOOPWRIGHT_VECTOR(16);
  using Mask = std::int64_t LOOPWRIGHT_VECTOR(16);
};
template <>
struct Register<4> {
  using Real = double LOOPWRIGHT_VECTOR(32);
  using Mask = std::int64_t LOOPWRIGHT_VECTOR(32);
};
template <>
struct Register<8> {
  using Real = double LOOPWRIGHT_VECTOR(64);
  using Mask = std::int64_t LOOPWRIGHT_VECTOR(64);
};

#else

/// Two lanes in standard C++, for compilers without vector types.
template <class T>
struct LanePair {
  std::array<T, 2> lanes;

  LanePair() = default;
  LanePair(T both) : lanes{both, both} {}
  LanePair(T first, T second) : lanes{first, second} {}
  template <class Other>
  explicit LanePair(LanePair<Other> bits) : lanes(std::bit_cast<std::array<T, 2> >(bits.lanes)) {}

  T& operator[](int lane) { return lanes[lane]; }
  T operator[](int lane) const { return lanes[lane]; }

  friend LanePair operator-(LanePair a) { return {-a[0], -a[1]}; }
  friend LanePair operator~(LanePair a) { return {~a[0], ~a[1]}; }
  friend LanePair operator>>(LanePair a, int bits) { return {a[0] >> bits, a[1] >> bits}; }
  friend LanePair operator+(LanePair a, LanePair b) { return {a[0] + b[0], a[1] + b[1]}; }
  friend LanePair operator-(LanePair a, LanePair b) { return {a[0] - b[0], a[1] - b[1]}; }
  friend LanePair operator*(LanePair a, LanePair b) { return {a[0] * b[0], a[1] * b[1]}; }
  friend LanePair operator/(LanePair a, LanePair b) { return {a[0] / b[0], a[1] / b[1]}; }
  friend LanePair operator&(LanePair a, LanePair b) { return {a[0] & b[0], a[1] & b[1]}; }
  friend LanePair operator|(LanePair a, LanePair b) { return {a[0] | b[0], a[1] | b[1]}; }
  LanePair& operator+=(LanePair b) { return *this = *this + b; }
  LanePair& operator-=(LanePair b) { return *this = *this - b; }
  LanePair& operator*=(LanePair b) { return *this = *this * b; }
  LanePair& operator/=(LanePair b) { return *this = *this / b; }
  LanePair& operator&=(LanePair b) { return *this = *this & b; }
  LanePair& operator|=(LanePair b) { return *this = *this | b; }
};

template <>
struct Register<2> {
  using Real = LanePair<double>;
  using Mask = LanePair<std::int64_t>;
};

#endif

}  // namespace loopwright::lti
