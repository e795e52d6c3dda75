#include "problem/blocks/pid_form.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::internal {
namespace {

class PidForm final : public Form {
 public:
  explicit PidForm(const PidLayout& layout) : at_(layout) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Complex s = at.tustin();
    Complex sum = get(theta, at_.b, 1) * get(theta, at_.kp);
    if (at_.ki >= 0) sum += theta[at_.ki] / (s + get(theta, at_.leak));
    if (at_.kd >= 0)
      sum += get(theta, at_.c, 1) * theta[at_.kd] * s / (at_.filter_time(theta) * s + 1.0);
    return sum;
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const Complex s = at.tustin();
    if (at_.kp >= 0) out[at_.kp] += weight * get(theta, at_.b, 1);
    if (at_.b >= 0) out[at_.b] += weight * theta[at_.kp];
    if (at_.ki >= 0) {
      const Complex integral = 1.0 / (s + get(theta, at_.leak));
      out[at_.ki] += weight * integral;
      if (at_.leak >= 0) out[at_.leak] -= weight * theta[at_.ki] * integral * integral;
    }
    if (at_.kd < 0) return;
    const double filter = at_.filter_time(theta);
    const Complex derivative = s / (filter * s + 1.0);
    const Complex by_kd = weight * get(theta, at_.c, 1) * derivative;
    const Complex by_filter = -by_kd * theta[at_.kd] * derivative;
    out[at_.kd] += by_kd;
    if (at_.c >= 0) out[at_.c] += weight * theta[at_.kd] * derivative;
    if (at_.filter >= 0) {
      out[at_.filter] += by_filter;
    } else if (filter > at_.filters.from && filter < at_.filters.to) {
      out[at_.kd] += by_filter * filter / theta[at_.kd];
      out[at_.kp] -= by_filter * filter / theta[at_.kp];
    }
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    // A term whose gain is zero has no pole: an idle integrator would read as a hidden mode.
    lti::Polynomial numerator{get(theta, at_.b, 1) * get(theta, at_.kp)};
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
    if (const double kd = get(theta, at_.c, 1) * get(theta, at_.kd); kd != 0) {
      const double filter = at_.filter_time(theta);
      if (filter > 0) {
        add({0, kd / filter}, -1 / filter);
      } else {
        numerator.push_back(0);
        for (std::size_t k = 0; k < denominator.size(); ++k)
          numerator[k + 1] += kd * denominator[k];
      }
    }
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
      terms.push_back(at_.filter_time(theta) == 0
                          ? fmt::format("{}*s", theta[at_.kd])
                          : fmt::format("{}*s/({}*s + 1)", theta[at_.kd], at_.filter_time(theta)));
    }
    return sum_text(terms);
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double gain,
            Random& random) const override {
    if (at_.kp >= 0) theta[at_.kp] = gain * random.uniform(0.5, 1);
    if (at_.ki >= 0) theta[at_.ki] = gain * w * random.uniform(0.05, 0.5);
    if (at_.kd >= 0) theta[at_.kd] = gain / w * random.uniform(0.05, 0.5);
    if (at_.filter >= 0) theta[at_.filter] = random.log_uniform(0.02, 0.5) / w;
  }

 private:
  static double get(ValuesView theta, int index, double absent = 0) {
    return index < 0 ? absent : theta[index];
  }

  PidLayout at_;
};

}  // namespace

double PidLayout::filter_time(ValuesView theta) const {
  if (filter >= 0) return theta[filter];
  if (theta[kd] == 0) return filters.from;
  return std::clamp(std::abs(theta[kd] / theta[kp]) / n, filters.from, filters.to);
}

std::unique_ptr<Form> pid_form(const PidLayout& layout) {
  return std::make_unique<PidForm>(layout);
}

}  // namespace loopwright::internal
