#include <fmt/core.h>

#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

/// A ratio of 100 gives 79 degrees; more buys little phase for much noise.
constexpr Band kLeadRatios{1, 100};

/// (s / zero + 1) / (s / pole + 1). From `first`, the parameters are the frequency of the largest
/// lead, sqrt(zero pole), and the ratio pole / zero.
class LeadForm final : public Form {
 public:
  LeadForm(int first, double T) : first_(first), T_(T) {}

  [[nodiscard]] Complex value(ValuesView theta, const Point& at) const override {
    const auto [zero, pole] = corners(theta);
    return (at.tustin() / zero + 1.0) / (at.tustin() / pole + 1.0);
  }

  void pull_back(ValuesView theta, const Point& at, Complex weight,
                 std::span<Complex> out) const override {
    const auto [zero, pole] = corners(theta);
    const auto [w, slope] = Prewarped(theta[first_], T_);
    const Complex s = at.tustin();
    const Complex whole = weight * value(theta, at);
    out[first_] += whole * (s / (s + pole) - s / (s + zero)) * slope / w;
    out[first_ + 1] += whole * (s / (s + pole) + s / (s + zero)) / (2 * theta[first_ + 1]);
  }

  [[nodiscard]] lti::Rational rational(ValuesView theta, double T) const override {
    const auto [zero, pole] = corners(theta);
    return lti::tustin({pole / zero, {-zero}, {-pole}}, T);
  }

  [[nodiscard]] std::string text(ValuesView theta) const override {
    const auto [zero, pole] = corners(theta);
    return fmt::format("(s/{} + 1)/(s/{} + 1)", zero, pole);
  }

  void draw(Values& theta, const std::vector<ParameterSpec>& /*specs*/, double w, double /*gain*/,
            Random& random) const override {
    theta[first_] = w * random.log_uniform(0.7, 2);
    theta[first_ + 1] = random.log_uniform(2, 30);
  }

 private:
  [[nodiscard]] std::pair<double, double> corners(ValuesView theta) const {
    const double w = Prewarped(theta[first_], T_).w;
    const double spread = std::sqrt(theta[first_ + 1]);
    return {w / spread, w * spread};
  }

  int first_;
  double T_;
};

class Leads final : public Entrywise {
 public:
  Leads(const ControllerStructure& lead, const BlockContext& context) : Entrywise(lead, context) {
    for (Entry& entry : entries_) {
      const int gain = add("gain", true, entry);
      const int first = add_corner("frequency", &entry);
      add_positive("ratio", kLeadRatios, &entry);
      entry.form = product_form(gain_form(gain), std::make_unique<LeadForm>(first, sample_time()));
    }
    finish();
  }
};

}  // namespace

std::shared_ptr<const Structure> make_lead(const ControllerStructure& description,
                                           const BlockContext& context) {
  return std::make_shared<Leads>(description, context);
}

}  // namespace loopwright::internal
