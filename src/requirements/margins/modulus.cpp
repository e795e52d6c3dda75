#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// 1 / the peak of S + shift I: the modulus margin at 0, and the balanced disk margin at -1/2.
class InversePeak final : public Requirement {
 public:
  InversePeak(Statement statement, double shift)
      : Requirement(std::move(statement)), shift_(shift) {}

  void want(WantedMargins& wanted) const override { wanted.disk = wanted.disk || shift_ != 0; }

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    if (shift_ != 0) return {loop.result.disk_margin, loop.frequencies.disk};
    return {loop.result.modulus_margin, loop.peaks.back().frequency};
  }

  void add_gains(const Setup& setup, std::vector<LoopGoal>& goals) const override {
    if (signal_loop) {
      LoopGoal& own = goals.emplace_back(setup.loops[*signal_loop].S);
      own.name = name;
      own.limit = 1 / *limit;
      own.terms[0].shift = shift_;
      return;
    }
    for (const Map side : {Map::kS, Map::kSi}) {
      goals.emplace_back(plain_goal(side, 1 / *limit, shift_)).name = name;
      if (shift_ == 0 || setup.is_siso()) return;
    }
  }

 private:
  double shift_;
};

}  // namespace

std::unique_ptr<Requirement> make_modulus_margin(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<InversePeak>(std::move(statement), 0);
}

std::unique_ptr<Requirement> make_disk_margin(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<InversePeak>(std::move(statement), -0.5);
}

}  // namespace loopwright::internal
