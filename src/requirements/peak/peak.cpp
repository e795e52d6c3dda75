#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// The largest gain of a weighted map, or its largest mu. The verifier sweeps all such goals in one
/// pass, and a search shares one budget of rows among them; see goal_points.hpp.
class PeakGain final : public Requirement {
 public:
  using Requirement::Requirement;

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const Peaks& peaks = loop.peaks[*goal];
    if (loop.closed.shows_ideal_derivative(loop.setup.goals[*goal], loop.setup.band)) {
      return {lti::kInfinity, lti::kInfinity,
              "an ideal derivative has no bound on its gain; give it a filter"};
    }
    return {peaks.value, peaks.frequency};
  }
};

}  // namespace

std::unique_ptr<Requirement> make_peak(const Setup& /*setup*/, Statement statement) {
  return std::make_unique<PeakGain>(std::move(statement));
}

std::unique_ptr<Requirement> make_mu(const Setup& setup, Statement statement) {
  const LoopGoal& goal = setup.goals[*statement.goal];
  require(!goal.sum, goal.source.at("sum"), "mu takes one map or a stack, not a sum");
  require(!uses(goal, Map::kL), goal.source.at("on"),
          "mu is for a map of the closed loop, not for L");
  return make_peak(setup, std::move(statement));
}

}  // namespace loopwright::internal
