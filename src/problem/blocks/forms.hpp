#pragma once

#include "problem/blocks/structure.hpp"

namespace loopwright::internal {

/// One scalar entry of a controller. It knows which of the structure's parameters are its own.
class Form {
 public:
  Form() = default;
  Form(const Form&) = delete;
  Form& operator=(const Form&) = delete;
  virtual ~Form() = default;

  [[nodiscard]] virtual Complex value(ValuesView theta, const Point& at) const = 0;
  /// Adds `weight` times the derivative by parameter k to `out[k]`.
  virtual void pull_back(ValuesView theta, const Point& at, Complex weight,
                         std::span<Complex> out) const = 0;
  /// As a function of x.
  [[nodiscard]] virtual lti::Rational rational(ValuesView theta, double T) const = 0;
  /// As an expression with the numbers in it.
  [[nodiscard]] virtual std::string text(ValuesView theta) const = 0;
  /// See `Structure::draw`.
  virtual void draw(Values& theta, const std::vector<ParameterSpec>& specs, double w, double gain,
                    Random& random) const = 0;
};

/// Two forms in series. The text of the second must not be a sum.
std::unique_ptr<Form> product_form(std::unique_ptr<Form> first, std::unique_ptr<Form> second);
/// The parameter `index` alone.
std::unique_ptr<Form> gain_form(int index);

/// What `s` must be under Tustin's rule for a feature to lie at `w` rad/s, and its derivative by w.
struct Prewarped {
  double w, slope;
  Prewarped(double frequency, double T)
      : w(T > 0 ? 2 / T * std::tan(0.5 * frequency * T) : frequency),
        slope(1 + 0.25 * w * w * T * T) {}
};

/// (s^2 + depth width w s + w^2) / (s^2 + width w s + w^2), in s, with w prewarped for T.
lti::Rational notch_rational(double frequency, double depth, double width, double T);
/// From `first`, its parameters are frequency, depth and width. It starts on the context's
/// resonance number `rank` more often than on any other.
std::unique_ptr<Form> notch_form(int first, int rank, const BlockContext& context);

/// (b_n s^n + ... + b_0) / (s^n + a_(n-1) s^(n-1) + ... + a_q s^q) with q integrators. From
/// `first`, the parameters are b_0 to b_n, then a_q to a_(n-1).
struct RatioLayout {
  int first = 0;
  int order = 0;
  int integrators = 0;

  [[nodiscard]] lti::Polynomial numerator(ValuesView theta) const;
  [[nodiscard]] lti::Polynomial denominator(ValuesView theta) const;
  void store(const lti::Polynomial& numerator, const lti::Polynomial& denominator,
             Values& theta) const;
};

/// The coefficients of the constant and of each Laguerre function are the parameters from `first`.
std::unique_ptr<Form> laguerre_form(int first, Laguerre basis, double T);

/// `indices[k]` is the structure's index of the formula's parameter k.
std::unique_ptr<Form> formula_form(lti::Formula formula, std::vector<int> indices);

/// Joins terms such as "2*s" and "-1" into "2*s - 1"; "0" for none.
std::string sum_text(const std::vector<std::string>& terms);
/// sum_k p[k] variable^(sign k), leaving out zeros. The numbers read back exactly.
std::string polynomial_text(const lti::Polynomial& p, const std::string& variable, int sign = 1);

}  // namespace loopwright::internal
