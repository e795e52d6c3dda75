#include <fmt/core.h>

#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

/// Below 0.3 the filter is a resonance of its own; above 1 it is two of first order.
constexpr Band kLowpassDampings{0.3, 1};

/// 1 / (q + 1), or 1 / (q^2 + 2 damping q + 1), with q = s / frequency. The parameters are the
/// frequency, at `first`, and then the damping.
class LowpassForm final : public Form {
 public:
  LowpassForm(int first, bool second_order, double T)
      : first_(first), second_order_(second_order), T_(T) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const Complex q = at.tustin() / Prewarped(theta[first_], T_).w;
    return 1.0 / (second_order_ ? (q + 2 * theta[first_ + 1]) * q + 1.0 : q + 1.0);
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const auto [w, slope] = Prewarped(theta[first_], T_);
    const Complex q = at.tustin() / w;
    const Complex H = value(theta, at);
    const Complex share = weight * H * H * q;
    out[first_] += share * slope / w * (second_order_ ? 2.0 * (q + theta[first_ + 1]) : 1.0);
    if (second_order_) out[first_ + 1] -= 2.0 * share;
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    const lti::Polynomial bottom = denominator(theta);
    return lti::tustin(lti::Rational::from_polynomials({bottom[0]}, bottom), T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    const lti::Polynomial bottom = denominator(theta);
    return fmt::format("{}/({})", bottom[0], polynomial_text(bottom, "s"));
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double /*gain*/,
            Random& random) const override {
    theta[first_] = w * random.log_uniform(0.3, 20);
    if (second_order_) theta[first_ + 1] = random.uniform(0.5, 1);
  }

 private:
  [[nodiscard]] lti::Polynomial denominator(ValuesView theta) const {
    const double w = Prewarped(theta[first_], T_).w;
    if (second_order_) return {w * w, 2 * theta[first_ + 1] * w, 1};
    return {w, 1};
  }

  int first_;
  bool second_order_;
  double T_;
};

class Lowpasses final : public Entrywise {
 public:
  Lowpasses(const ControllerStructure& lowpass, const BlockContext& context)
      : Entrywise(lowpass, context) {
    const bool second_order = lowpass.order == std::vector<std::vector<int>>{{2}};
    require(second_order || lowpass.order.empty() ||
                lowpass.order == std::vector<std::vector<int>>{{1}},
            at("order"), "the order of a lowpass is 1 or 2");
    for (Entry& entry : entries_) {
      const int gain = add("gain", true, entry);
      const int first = add_corner("frequency", &entry);
      if (second_order) add_positive("damping", kLowpassDampings, &entry);
      entry.form = product_form(gain_form(gain),
                                std::make_unique<LowpassForm>(first, second_order, sample_time()));
    }
    finish();
  }
};

}  // namespace

std::shared_ptr<const Structure> make_lowpass(const ControllerStructure& description,
                                              const BlockContext& context) {
  return std::make_shared<Lowpasses>(description, context);
}

}  // namespace loopwright::internal
