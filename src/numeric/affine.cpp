#include "numeric/affine.hpp"

#include <algorithm>

namespace loopwright::lti {
namespace {

/// f(a) from f and f' at the centre, and a bound on the rest of its Taylor series.
Affine expanded(Affine a, Complex value, Complex derivative, double beyond) {
  if (a.lost || !std::isfinite(beyond + std::norm(value))) return as_lost(a);
  const double radius = a.radius();
  const double gain = magnitude(derivative);
  for (int i = 0; i < a.symbols; ++i) {
    a.rest[i] = gain * a.rest[i] + (radius > 0 ? beyond * a.reach(i) / radius : 0);
    a.slope[i] *= derivative;
  }
  a.centre = value;
  return a;
}

/// Half the largest second derivative of sin or cos, times the radius squared.
double wave_remainder(const Affine& a) {
  const double radius = a.radius();
  return 0.5 * radius * radius * std::cosh(std::abs(a.centre.imag()) + radius);
}

}  // namespace

Affine Affine::line(Complex middle, Complex half, int symbol) {
  Affine a(middle);
  a.symbols = symbol + 1;
  a.slope[symbol] = half;
  return a;
}

Affine Affine::disc(Complex middle, double radius, int symbol) {
  Affine a = line(middle, 0, symbol);
  a.rest[symbol] = radius;
  return a;
}

double Affine::radius() const {
  double sum = 0;
  for (int i = 0; i < symbols; ++i) sum += reach(i);
  return sum;
}

double Affine::remainder() const {
  double sum = 0;
  for (int i = 0; i < symbols; ++i) sum += rest[i];
  return sum;
}

double Affine::reach_along(Complex direction) const {
  double sum = remainder();
  for (int i = 0; i < symbols; ++i) sum += std::abs((slope[i] * std::conj(direction)).real());
  return sum;
}

bool Affine::excludes_zero() const {
  // Room for the rounding errors of a sum that cancels.
  constexpr double kRoom = 1.001;
  const double size = std::abs(centre);
  return !lost && size > 0 && size > kRoom * reach_along(centre / size);
}

Affine as_lost(Affine a) {
  a.lost = true;
  return a;
}

Affine operator+(const Affine& a, const Affine& b) {
  if (a.lost || b.lost) return a.lost ? a : b;
  const bool a_is_longer = a.symbols >= b.symbols;
  Affine sum = a_is_longer ? a : b;
  const Affine& other = a_is_longer ? b : a;
  sum.centre += other.centre;
  for (int i = 0; i < other.symbols; ++i) {
    sum.slope[i] += other.slope[i];
    sum.rest[i] += other.rest[i];
  }
  return sum;
}

Affine operator*(Complex factor, Affine a) {
  if (a.lost) return a;
  const double gain = magnitude(factor);
  a.centre *= factor;
  for (int i = 0; i < a.symbols; ++i) {
    a.slope[i] *= factor;
    a.rest[i] *= gain;
  }
  return a;
}

Affine operator*(const Affine& a, const Affine& b) {
  if (a.lost || b.lost) return a.lost ? a : b;
  if (a.symbols == 0) return a.centre * b;
  if (b.symbols == 0) return b.centre * a;
  Affine product(a.centre * b.centre);
  product.symbols = std::max(a.symbols, b.symbols);
  std::array<double, Affine::kSymbols> of_a{};
  std::array<double, Affine::kSymbols> of_b{};
  double radius_a = 0;
  double radius_b = 0;
  for (int i = 0; i < a.symbols; ++i) radius_a += of_a[i] = a.reach(i);
  for (int i = 0; i < b.symbols; ++i) radius_b += of_b[i] = b.reach(i);
  const double size_a = magnitude(a.centre);
  const double size_b = magnitude(b.centre);
  for (int i = 0; i < product.symbols; ++i) {
    product.slope[i] = a.centre * b.slope[i] + b.centre * a.slope[i];
    product.rest[i] =
        size_a * b.rest[i] + size_b * a.rest[i] + 0.5 * (of_a[i] * radius_b + of_b[i] * radius_a);
  }
  return product;
}

Affine reciprocal(const Affine& a) {
  const double size = std::abs(a.centre);
  const double share = a.radius() / size;
  if (!(share < 1)) return as_lost(a);
  const Complex value = 1.0 / a.centre;
  return expanded(a, value, -value * value, share * share / ((1 - share) * size));
}

Affine exp(const Affine& a) {
  const Complex value = std::exp(a.centre);
  const double radius = a.radius();
  // Beyond this, the disc round 0 that holds the largest value is the smaller enclosure.
  if (radius > 1.5) return expanded(a, 0, 0, std::exp(a.centre.real() + a.reach_along(1)));
  return expanded(a, value, value, magnitude(value) * 0.5 * radius * radius * std::exp(radius));
}

Affine exp_of_imaginary(const Affine& a) {
  const double radius = a.radius();
  // Beyond this the unit disc is the smaller enclosure.
  if (radius > 0.75) return expanded(a, 0, 0, 1);
  const Complex value = std::polar(1.0, a.centre.imag());
  return expanded(a, value, value, 0.5 * radius * radius);
}

Affine log(const Affine& a) {
  const double radius = a.radius();
  const double share = radius / std::abs(a.centre);
  const bool meets_cut = a.centre.real() <= 0 && std::abs(a.centre.imag()) <= radius;
  if (!(share < 1) || meets_cut) return as_lost(a);
  return expanded(a, std::log(a.centre), 1.0 / a.centre, 0.5 * share * share / (1 - share));
}

Affine sin(const Affine& a) {
  return expanded(a, std::sin(a.centre), std::cos(a.centre), wave_remainder(a));
}

Affine cos(const Affine& a) {
  return expanded(a, std::cos(a.centre), -std::sin(a.centre), wave_remainder(a));
}

Affine abs(const Affine& a) {
  const double size = std::abs(a.centre);
  const double radius = a.radius();
  if (radius >= 0.5 * size) return expanded(a, size, 0, radius);
  Affine turned =
      expanded(a, size, std::conj(a.centre) / size, 0.5 * radius * radius / (size - radius));
  for (int i = 0; i < turned.symbols; ++i) turned.slope[i] = turned.slope[i].real();
  return turned;
}

}  // namespace loopwright::lti
