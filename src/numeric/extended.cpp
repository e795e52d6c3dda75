#include "numeric/extended.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace loopwright::lti::wide {
namespace {

constexpr int kScaleBits = 256;
constexpr double kScaleUp = 0x1p256;
constexpr double kScaleDown = 0x1p-256;
/// The range of x87's and IEEE's wide formats, so that all builds refuse much the same input.
constexpr int kLargestScale = 64;

/// The rounded sum, and exactly what rounding lost.
std::pair<double, double> two_sum(double a, double b) {
  const double sum = a + b;
  const double from_b = sum - a;
  return {sum, (a - (sum - from_b)) + (b - from_b)};
}

/// Two parts of 26 bits, whose products are exact.
std::pair<double, double> halves(double a) {
  const double spread = (0x1p27 + 1) * a;
  const double high = spread - (spread - a);
  return {high, a - high};
}

/// a b - c without rounding a b, for a c that is close to it. MinGW's `std::fma` does round it.
double product_minus(double a, double b, double c) {
  const auto [a_high, a_low] = halves(a);
  const auto [b_high, b_low] = halves(b);
  const double product = a * b;
  const double lost = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low;
  return (product - c) + lost;
}

/// Neither 0 nor infinite nor NaN. The others are held as a double would hold them.
bool is_ordinary(double value) { return value != 0 && std::isfinite(value); }

Extended log_of_two() { return Extended(std::numbers::ln2) + 0x1.abc9e3b39803fp-56; }

/// Scales the larger part of z to about 1, and returns the exponent that this took out.
int take_exponent(ExtendedComplex& z) {
  const Extended larger = std::max(abs(z.real()), abs(z.imag()));
  const int exponent = isnormal(larger) ? ilogb(larger) : 0;
  z = {ldexp(z.real(), -exponent), ldexp(z.imag(), -exponent)};
  return exponent;
}

}  // namespace

Extended::Extended(double high, double low, int scale) : high_(high) {
  if (!is_ordinary(high)) return;
  for (; std::abs(high) >= 0x1p128; ++scale) high *= kScaleDown, low *= kScaleDown;
  for (; std::abs(high) < 0x1p-128; --scale) high *= kScaleUp, low *= kScaleUp;
  if (std::abs(scale) > kLargestScale) {
    high_ = std::copysign(scale > 0 ? HUGE_VAL : 0.0, high);
    return;
  }
  high_ = high;
  low_ = low;
  scale_ = scale;
}

Extended::operator double() const { return std::ldexp(high_, kScaleBits * scale_); }

std::partial_ordering Extended::compare(Extended other) const {
  const bool by_scale = is_ordinary(high_) && is_ordinary(other.high_) && scale_ != other.scale_;
  if (by_scale) return (*this - other).high_ <=> 0.0;
  return high_ == other.high_ ? low_ <=> other.low_ : high_ <=> other.high_;
}

Extended& Extended::operator+=(Extended other) {
  if (!is_ordinary(high_) || !is_ordinary(other.high_)) {
    if ((high_ == 0) == (other.high_ == 0)) return *this = high_ + other.high_;
    return high_ == 0 ? *this = other : *this;
  }
  if (scale_ < other.scale_) std::swap(*this, other);
  if (scale_ > other.scale_ + 1) return *this;
  const double factor = scale_ == other.scale_ ? 1 : kScaleDown;
  const auto [highs, lost_of_highs] = two_sum(high_, factor * other.high_);
  const auto [lows, lost_of_lows] = two_sum(low_, factor * other.low_);
  const auto [sum, rest] = two_sum(highs, lost_of_highs + lows);
  const auto [high, low] = two_sum(sum, rest + lost_of_lows);
  return *this = {high, low, scale_};
}

Extended& Extended::operator*=(Extended other) {
  const double product = high_ * other.high_;
  if (!is_ordinary(product)) return *this = product;
  const double rest =
      product_minus(high_, other.high_, product) + (high_ * other.low_ + low_ * other.high_);
  const auto [high, low] = two_sum(product, rest);
  return *this = {high, low, scale_ + other.scale_};
}

Extended& Extended::operator/=(Extended other) {
  const double quotient = high_ / other.high_;
  if (!is_ordinary(quotient)) return *this = quotient;
  const double remainder =
      low_ - product_minus(quotient, other.high_, high_) - quotient * other.low_;
  const auto [high, low] = two_sum(quotient, remainder / other.high_);
  return *this = {high, low, scale_ - other.scale_};
}

bool isfinite(Extended a) { return std::isfinite(a.high_); }

Extended copysign(Extended size, Extended sign) {
  return std::signbit(size.high_) == std::signbit(sign.high_) ? size : -size;
}

int ilogb(Extended a) { return std::ilogb(a.high_) + kScaleBits * a.scale_; }

Extended ldexp(Extended a, int exponent) {
  const int rest = exponent % kScaleBits;
  return {std::ldexp(a.high_, rest), std::ldexp(a.low_, rest), a.scale_ + exponent / kScaleBits};
}

Extended sqrt(Extended a) {
  const double root = std::sqrt(a.high_);
  if (!is_ordinary(root)) return root;
  const auto [high, low] =
      two_sum(root, (a.low_ - product_minus(root, root, a.high_)) / (2 * root));
  return ldexp(Extended(high, low, 0), kScaleBits / 2 * a.scale_);
}

Extended log(Extended a) {
  if (!isnormal(a)) return std::log(a.high_);
  return Extended(std::log(a.high_)) + a.low_ / a.high_ + log_of_two() * (kScaleBits * a.scale_);
}

Extended log2(Extended a) { return log(a) / log_of_two(); }

Extended exp(Extended a) {
  const double twos = std::round(static_cast<double>(a) / std::numbers::ln2);
  if (!(std::abs(twos) <= kScaleBits * kLargestScale)) return std::exp(static_cast<double>(a));
  const auto rest = static_cast<double>(a - log_of_two() * twos);
  return ldexp(Extended(1) + std::expm1(rest), static_cast<int>(twos));
}

Extended pow(Extended base, int power) {
  Extended product = 1;
  for (int left = std::abs(power); left > 0; left /= 2, base *= base) {
    if (left % 2 == 1) product *= base;
  }
  return power < 0 ? 1 / product : product;
}

ExtendedComplex& ExtendedComplex::operator*=(Operand b) {
  return *this = {real_ * b.real_ - imag_ * b.imag_, real_ * b.imag_ + imag_ * b.real_};
}

/// Smith's method, which squares nothing.
ExtendedComplex& ExtendedComplex::operator/=(Operand b) {
  const bool mostly_real = abs(b.real_) >= abs(b.imag_);
  const ExtendedComplex turn =
      mostly_real ? ExtendedComplex(1, -b.imag_ / b.real_) : ExtendedComplex(b.real_ / b.imag_, -1);
  const Extended divisor = b.real_ * turn.real_ - b.imag_ * turn.imag_;
  *this *= turn;
  return *this = {real_ / divisor, imag_ / divisor};
}

Extended abs(const ExtendedComplex& z) {
  ExtendedComplex scaled = z;
  const int exponent = take_exponent(scaled);
  return ldexp(sqrt(norm(scaled)), exponent);
}

ExtendedComplex exp(const ExtendedComplex& z) {
  const auto turn = [](double angle) { return ExtendedComplex(std::cos(angle), std::sin(angle)); };
  const auto angle = static_cast<double>(z.imag());
  return turn(angle) * turn(static_cast<double>(z.imag() - angle)) * exp(z.real());
}

ExtendedComplex log(const ExtendedComplex& z) {
  ExtendedComplex scaled = z;
  take_exponent(scaled);
  return {log(abs(z)), std::arg(std::complex<double>(scaled))};
}

}  // namespace loopwright::lti::wide
