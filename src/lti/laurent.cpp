#include "lti/laurent.hpp"

#include <algorithm>

#include "lti/fraction.hpp"

namespace loopwright::lti {
namespace {

/// A power series in e, the offset from the pole, cut off at a fixed length.
using PowerSeries = std::vector<Tracked>;

PowerSeries operator*(const PowerSeries& a, const PowerSeries& b) {
  PowerSeries product(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; i + j < a.size(); ++j) product[i + j] += a[i] * b[j];
  }
  return product;
}

/// Multiplies by e + offset.
void multiply_linear(PowerSeries& series, WideComplex offset) {
  for (std::size_t k = series.size(); k-- > 0;) {
    series[k] = series[k] * offset;
    if (k > 0) series[k] += series[k - 1];
  }
}

/// Divides by e + offset.
void divide_linear(PowerSeries& series, WideComplex offset) {
  const Tracked reciprocal(Wide(1) / offset);
  for (std::size_t k = 0; k < series.size(); ++k) {
    if (k > 0) series[k] += {-series[k - 1].value, series[k - 1].size};
    series[k] = series[k] * reciprocal;
  }
}

/// exp(rate (centre + e)).
PowerSeries exponential(Wide rate, WideComplex centre, std::size_t length) {
  PowerSeries series;
  WideComplex coefficient = wide::exp(rate * centre);
  for (std::size_t k = 1; k <= length; ++k) {
    series.emplace_back(coefficient);
    coefficient *= rate / static_cast<Wide>(k);
  }
  return series;
}

/// z^-samples, where z = 1 + T (centre + e).
PowerSeries shift(Wide samples, WideComplex centre, Wide T, std::size_t length) {
  const WideComplex z = Wide(1) + T * centre;
  PowerSeries series;
  WideComplex coefficient = wide::exp(-samples * wide::log(z));
  for (std::size_t k = 0; k < length; ++k) {
    series.emplace_back(coefficient);
    coefficient *= -(samples + static_cast<Wide>(k)) / static_cast<Wide>(k + 1) * T / z;
  }
  return series;
}

/// x(s) - x(pole) at s = pole + e, where x(s) = (exp(s T) - 1) / T.
PowerSeries mode_offset(Complex pole, double T, std::size_t length) {
  PowerSeries series = exponential(T, pole, length);
  for (Tracked& coefficient : series) coefficient = coefficient.value / static_cast<Wide>(T);
  series[0] = {};
  return series;
}

/// x(s) / s at s = pole + e: what a zero-order hold does to a residue.
PowerSeries hold_factor(Complex pole, double T, std::size_t length) {
  PowerSeries series = mode_offset(pole, T, length + 1);
  if (pole == 0.0) return {series.begin() + 1, series.end()};
  series[0] = WideComplex(Point::at_s(pole, T).x);
  series.pop_back();
  divide_linear(series, pole);
  return series;
}

}  // namespace

std::optional<std::vector<Tracked>> principal_part(const Term& term, Complex pole, double T) {
  const Rational& rational = term.rational;
  const auto is_here = [pole](Complex root) { return same_root(pole, root); };
  const auto order = std::count_if(rational.poles.begin(), rational.poles.end(), is_here) -
                     std::count_if(rational.zeros.begin(), rational.zeros.end(), is_here);
  if (order <= 0) return PowerSeries();
  const auto length = static_cast<std::size_t>(order);

  PowerSeries series(length);  // Of e^order times the function.
  series[0] = WideComplex(rational.gain);
  for (const Complex zero : rational.zeros) {
    if (!is_here(zero)) multiply_linear(series, WideComplex(pole) - WideComplex(zero));
  }
  for (const Complex other : rational.poles) {
    if (!is_here(other)) divide_linear(series, WideComplex(pole) - WideComplex(other));
  }
  if (term.held) series = series * hold_factor(pole, T, length);
  if (term.delay > 0) {
    series = series * (T == 0 || term.held ? exponential(term.advance - term.delay, pole, length)
                                           : shift(std::round(term.delay / T), pole, T, length));
  }

  // Coefficient k is the residue of the function times (x - mode)^k.
  PowerSeries part(series.rbegin(), series.rend());
  for (std::size_t k = 1; term.held && k < length; ++k) {
    series = series * mode_offset(pole, T, length);
    part[k] = series.back();
  }
  const bool in_range = std::all_of(part.begin(), part.end(), [](const Tracked& coefficient) {
    return coefficient.size < 1e150;
  });
  if (!in_range || !(Tracked::modulus(part.back().value) > 1e-150)) return std::nullopt;
  return part;
}

}  // namespace loopwright::lti
