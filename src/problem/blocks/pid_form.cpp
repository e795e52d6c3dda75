#include <fmt/core.h>

#include <algorithm>

#include "problem/blocks/forms.hpp"

namespace loopwright::internal {
namespace {

class PidForm final : public Form {
 public:
  explicit PidForm(PidIndices indices) : at_(indices) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Complex s = at.tustin();
    Complex sum = get(theta, at_.kp);
    if (at_.ki >= 0) sum += theta[at_.ki] / (s + get(theta, at_.leak));
    if (at_.kd >= 0) sum += theta[at_.kd] * s / (theta[at_.filter] * s + 1.0);
    return sum;
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const Complex s = at.tustin();
    if (at_.kp >= 0) out[at_.kp] += weight;
    if (at_.ki >= 0) {
      const Complex integral = 1.0 / (s + get(theta, at_.leak));
      out[at_.ki] += weight * integral;
      if (at_.leak >= 0) out[at_.leak] -= weight * theta[at_.ki] * integral * integral;
    }
    if (at_.kd >= 0) {
      const Complex derivative = s / (theta[at_.filter] * s + 1.0);
      out[at_.kd] += weight * derivative;
      out[at_.filter] -= weight * theta[at_.kd] * derivative * derivative;
    }
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    // A term whose gain is zero has no pole: an idle integrator would read as a hidden mode.
    lti::Polynomial numerator{get(theta, at_.kp)};
    lti::Polynomial denominator{1};
    std::vector<Complex> poles;
    const auto add = [&](const lti::Polynomial& top, double pole) {
      const lti::Polynomial extra = lti::multiply(top, denominator);
      numerator = lti::multiply(numerator, {-pole, 1});
      denominator = lti::multiply(denominator, {-pole, 1});
      for (std::size_t k = 0; k < extra.size(); ++k) numerator[k] += extra[k];
      poles.emplace_back(pole);
    };
    if (get(theta, at_.ki) != 0) add({theta[at_.ki]}, -get(theta, at_.leak));
    if (get(theta, at_.kd) != 0)
      add({0, theta[at_.kd] / theta[at_.filter]}, -1 / theta[at_.filter]);
    lti::Rational in_s = lti::Rational::from_polynomials(numerator, {1});
    in_s.poles = std::move(poles);
    return lti::tustin(in_s, T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    std::vector<std::string> terms;
    if (get(theta, at_.kp) != 0) terms.push_back(fmt::format("{}", theta[at_.kp]));
    if (get(theta, at_.ki) != 0) {
      terms.push_back(get(theta, at_.leak) == 0
                          ? fmt::format("{}/s", theta[at_.ki])
                          : fmt::format("{}/(s + {})", theta[at_.ki], theta[at_.leak]));
    }
    if (get(theta, at_.kd) != 0) {
      terms.push_back(fmt::format("{}*s/({}*s + 1)", theta[at_.kd], theta[at_.filter]));
    }
    return sum_text(terms);
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double gain,
            Random& random) const override {
    if (at_.kp >= 0) theta[at_.kp] = gain * random.uniform(0.5, 1);
    if (at_.ki >= 0) theta[at_.ki] = gain * w * random.uniform(0.05, 0.5);
    if (at_.kd < 0) return;
    theta[at_.kd] = gain / w * random.uniform(0.05, 0.5);
    theta[at_.filter] = random.log_uniform(0.02, 0.5) / w;
  }

 private:
  static double get(ValuesView theta, int index) { return index < 0 ? 0 : theta[index]; }

  PidIndices at_;
};

}  // namespace

std::unique_ptr<Form> pid_form(PidIndices indices) { return std::make_unique<PidForm>(indices); }

}  // namespace loopwright::internal
