#pragma once

#include <cmath>
#include <complex>
#include <limits>
#include <numbers>

/// Linear systems. Continuous and sampled systems share one variable, x: it is s when the sample
/// time T is 0, and the delta operator (z - 1) / T otherwise. An integrator is then a pole at x = 0
/// in both, and fast sampling costs no digits.
namespace loopwright::lti {

using Complex = std::complex<double>;

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// |value| without the overflow guard of std::abs, which costs several times as much.
inline double magnitude(Complex value) {
  return std::sqrt(value.real() * value.real() + value.imag() * value.imag());
}

/// A point of the complex plane in both variables; z = exp(s T).
struct Point {
  Complex s;
  Complex x;
  double sample_time = 0;

  static Point at_s(Complex s, double T) {
    if (T == 0) return {s, s, 0};
    const double grow = std::expm1(s.real() * T);
    const double sine = std::sin(0.5 * s.imag() * T);
    const double cosine = std::cos(0.5 * s.imag() * T);
    const Complex turn(-2 * sine * sine, 2 * sine * cosine);  // exp(j w T) - 1
    return {s, (grow + (1 + grow) * turn) / T, T};
  }
  static Point at_x(Complex x, double T) {
    if (T == 0) return {x, x, 0};
    const Complex d = x * T;
    const double log_radius = 0.5 * std::log1p(std::fmax(2 * d.real() + std::norm(d), -1 + 1e-16));
    return {Complex(log_radius, std::atan2(d.imag(), 1 + d.real())) / T, x, T};
  }
  static Point at_frequency(double w, double T) { return at_s({0, w}, T); }

  [[nodiscard]] Complex z() const { return 1.0 + sample_time * x; }
  /// What a controller's `s` stands for: (2 / T) (z - 1) / (z + 1), or s itself. Very large but
  /// finite at the Nyquist frequency.
  [[nodiscard]] Complex tustin() const {
    return sample_time == 0 ? x : x / (1.0 + 0.5 * sample_time * x);
  }
};

/// pi / T, or infinity when continuous.
inline double nyquist_frequency(double T) { return T == 0 ? kInfinity : kPi / T; }

/// Positive for a stable pole x: -Re s when continuous, (1 - |z|^2) / (2 T) when sampled.
inline double decay_rate(Complex x, double T) { return -x.real() - 0.5 * T * std::norm(x); }

}  // namespace loopwright::lti
