#pragma once

#include <compare>
#include <complex>

/// Real and complex numbers with more range and digits than a double, in standard C++. Their
/// functions have the names and meanings of those in `std`.
namespace loopwright::lti::wide {

/// (high + low) 2^(256 scale): Dekker's pair of doubles, with Fukushima's coarse exponent. It has
/// about 31 digits, and becomes infinite or 0 beyond about 1e4932 and 1e-4932. `exp` and `log` have
/// only the digits of a double.
class Extended {
 public:
  Extended() = default;
  Extended(double value) : Extended(value, 0, 0) {}
  explicit operator double() const;

  Extended operator-() const { return {-high_, -low_, scale_}; }
  Extended& operator+=(Extended other);
  Extended& operator-=(Extended other) { return *this += -other; }
  Extended& operator*=(Extended other);
  Extended& operator/=(Extended other);
  friend Extended operator+(Extended a, Extended b) { return a += b; }
  friend Extended operator-(Extended a, Extended b) { return a -= b; }
  friend Extended operator*(Extended a, Extended b) { return a *= b; }
  friend Extended operator/(Extended a, Extended b) { return a /= b; }
  friend std::partial_ordering operator<=>(Extended a, Extended b) { return a.compare(b); }
  friend bool operator==(Extended a, Extended b) { return std::is_eq(a.compare(b)); }

  friend bool isfinite(Extended a);
  friend Extended copysign(Extended size, Extended sign);
  friend int ilogb(Extended a);
  friend Extended ldexp(Extended a, int exponent);
  friend Extended sqrt(Extended a);
  friend Extended log(Extended a);

 private:
  /// Brings `high` between 2^-128 and 2^128, so that no product of two leaves the range.
  Extended(double high, double low, int scale);
  [[nodiscard]] std::partial_ordering compare(Extended other) const;

  double high_ = 0;
  double low_ = 0;
  int scale_ = 0;
};

bool isfinite(Extended a);
Extended copysign(Extended size, Extended sign);
int ilogb(Extended a);
Extended ldexp(Extended a, int exponent);
Extended sqrt(Extended a);
Extended log(Extended a);
Extended log2(Extended a);
Extended exp(Extended a);
Extended pow(Extended base, int power);
inline bool isnormal(Extended a) { return isfinite(a) && a != 0; }
inline Extended abs(Extended a) { return copysign(a, 1); }

/// `std::complex` is only for the built-in types.
class ExtendedComplex {
 public:
  ExtendedComplex() = default;
  ExtendedComplex(double real) : real_(real) {}
  ExtendedComplex(Extended real, Extended imag = {}) : real_(real), imag_(imag) {}
  ExtendedComplex(std::complex<double> value) : real_(value.real()), imag_(value.imag()) {}
  explicit operator std::complex<double>() const {
    return {static_cast<double>(real_), static_cast<double>(imag_)};
  }

  [[nodiscard]] Extended real() const { return real_; }
  [[nodiscard]] Extended imag() const { return imag_; }

  using Operand = const ExtendedComplex&;
  ExtendedComplex operator-() const { return {-real_, -imag_}; }
  ExtendedComplex& operator+=(Operand b) { return *this = {real_ + b.real_, imag_ + b.imag_}; }
  ExtendedComplex& operator-=(Operand b) { return *this += -b; }
  ExtendedComplex& operator*=(Operand b);
  ExtendedComplex& operator/=(Operand b);
  friend ExtendedComplex operator+(ExtendedComplex a, Operand b) { return a += b; }
  friend ExtendedComplex operator-(ExtendedComplex a, Operand b) { return a -= b; }
  friend ExtendedComplex operator*(ExtendedComplex a, Operand b) { return a *= b; }
  friend ExtendedComplex operator/(ExtendedComplex a, Operand b) { return a /= b; }

 private:
  Extended real_, imag_;
};

inline ExtendedComplex conj(const ExtendedComplex& z) { return {z.real(), -z.imag()}; }
inline Extended norm(const ExtendedComplex& z) { return z.real() * z.real() + z.imag() * z.imag(); }
Extended abs(const ExtendedComplex& z);
ExtendedComplex exp(const ExtendedComplex& z);
ExtendedComplex log(const ExtendedComplex& z);

}  // namespace loopwright::lti::wide
