#include <algorithm>

#include "problem/blocks/forms.hpp"

namespace loopwright::internal {
namespace {

class RatioForm final : public Form {
 public:
  explicit RatioForm(RatioLayout layout) : layout_(layout) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Fraction fraction = evaluate(theta, at.tustin());
    return fraction.top / fraction.bottom;
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const auto [first, n, q] = layout_;
    const Fraction fraction = evaluate(theta, at.tustin());
    const Complex K = fraction.top / fraction.bottom;
    Complex term = weight / fraction.bottom;
    for (int step = 0; step <= n; ++step) {
      const int k = fraction.reversed ? n - step : step;
      out[first + k] += term;
      if (k >= q && k < n) out[first + n + 1 + k - q] -= term * K;
      term *= fraction.variable;
    }
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    return lti::tustin(
        lti::Rational::from_polynomials(layout_.numerator(theta), layout_.denominator(theta)), T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    return "(" + polynomial_text(layout_.numerator(theta), "s") + ")/(" +
           polynomial_text(layout_.denominator(theta), "s") + ")";
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double gain,
            Random& random) const override {
    lti::Polynomial denominator =
        random_stable_polynomial(layout_.order - layout_.integrators, 4 * w, 6, random);
    denominator.insert(denominator.begin(), layout_.integrators, 0.0);
    layout_.store(random_stable_polynomial(layout_.order, w, 6, random), denominator, theta);
    const double scale = gain / std::abs(value(theta, Point::at_frequency(w, 0)));
    for (int k = 0; k <= layout_.order; ++k) theta[layout_.first + k] *= scale;
  }

 private:
  /// Both polynomials, in 1/s when `reversed`, so that high orders do not overflow.
  struct Fraction {
    Complex top, bottom, variable;
    bool reversed = false;
  };

  [[nodiscard]] Fraction evaluate(ValuesView theta, Complex s) const {
    const auto [first, n, q] = layout_;
    const bool reversed = std::norm(s) > 1e16;
    Fraction fraction{0, 0, reversed ? 1.0 / s : s, reversed};
    for (int step = 0; step <= n; ++step) {
      const int k = reversed ? step : n - step;
      const double a = k < q ? 0 : k == n ? 1 : theta[first + n + 1 + k - q];
      fraction.top = fraction.top * fraction.variable + theta[first + k];
      fraction.bottom = fraction.bottom * fraction.variable + a;
    }
    return fraction;
  }

  RatioLayout layout_;
};

}  // namespace

lti::Polynomial RatioLayout::numerator(ValuesView theta) const {
  const ValuesView own = theta.subspan(first, order + 1);
  return {own.begin(), own.end()};
}

lti::Polynomial RatioLayout::denominator(ValuesView theta) const {
  lti::Polynomial p(order + 1, 0.0);
  std::ranges::copy(theta.subspan(first + order + 1, order - integrators), p.begin() + integrators);
  p.back() = 1;
  return p;
}

void RatioLayout::store(const lti::Polynomial& numerator, const lti::Polynomial& denominator,
                        Values& theta) const {
  std::ranges::copy(numerator, theta.begin() + first);
  std::copy(denominator.begin() + integrators, denominator.end() - 1,
            theta.begin() + first + order + 1);
}

std::unique_ptr<Form> ratio_form(RatioLayout layout) { return std::make_unique<RatioForm>(layout); }

}  // namespace loopwright::internal
