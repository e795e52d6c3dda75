#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// See `IntegralAction`.
class IntegralGain final : public Requirement {
 public:
  using Requirement::Requirement;

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const IntegralAction action = integral_action(loop.closed.K(), loop.setup);
    return {action.order > 0 ? action.gain(loop.closed.K().response(action.at)) : 0};
  }

  void add_rows(const Curve& curve, bool /*hard*/, Evaluation& out) const override {
    if (curve.plant_index == 0) out.add(integral_gain_site(curve.space, curve.theta));
  }
};

}  // namespace

std::unique_ptr<Requirement> make_integral_gain(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<IntegralGain>(std::move(statement));
}

}  // namespace loopwright::internal
