#pragma once

#include <deque>

#include "lti/realisation.hpp"
#include "methods/minimax/minimax_problem.hpp"
#include "methods/minimax/stability_tracker.hpp"
#include "requirements/peak/goal_rows.hpp"
#include "requirements/requirement.hpp"

namespace loopwright::internal::minimax {

/// What a search keeps to besides the user's goals.
struct Guards {
  /// Each closed-loop pole's decay rate is at least this share of its size plus the lowest feature.
  double decay = 1e-3;
  /// An integrating loop has at least this gain at the first sample of data; 0 asks for none.
  double head_gain = 2;
  /// Minimise uncertainty times T and nothing else: the goals are infinite until it is under 1.
  bool robustness_first = false;
  double error_share = kErrorShare;
};

/// The user's problem on a working set, for stable loops. One thread at a time.
class Performance final : public MinimaxProblem {
 public:
  Performance(const Task& task, const SampledSet& set, Guards guards);

  [[nodiscard]] const Structure& structure() const override { return *task_->structure; }
  [[nodiscard]] Evaluation evaluate(Values theta) override {
    return evaluate(std::move(theta), {}, {});
  }
  [[nodiscard]] Evaluation try_out(Values theta, const Wanted& is_wanted) override {
    return evaluate(std::move(theta), is_wanted, {});
  }
  /// If the loop is stable, `visit` then sees each plant's curve.
  [[nodiscard]] Evaluation evaluate(
      Values theta, const Wanted& is_wanted,
      const std::function<void(const Curve&, const Evaluation&)>& visit);
  [[nodiscard]] std::vector<Row> linearise(const Evaluation& at) override;
  [[nodiscard]] std::optional<Row> follow(const ActivePoint& site, const Evaluation& at) override;
  [[nodiscard]] std::vector<Row> cuts(const Evaluation& at, const Evaluation& trial) override;
  [[nodiscard]] std::vector<Values> metric(const Evaluation& at) override;

  /// Evaluates a start, first easing the decay guard if the start does not keep to it.
  [[nodiscard]] Evaluation admit(Values theta);
  [[nodiscard]] const Requirements& requirements() const { return requirements_; }
  [[nodiscard]] const Guards& guards() const { return guards_; }
  [[nodiscard]] bool is_hard(const LoopGoal& goal) const {
    return goal.limit && (!only_limits_ || goal.scope == LoopGoal::Scope::kErrorDiscs);
  }
  /// A goal's rows are the logarithm of its gain, less this.
  [[nodiscard]] double log_limit(const LoopGoal& goal) const;
  /// A repeatable measure of the effort so far; a unit is under a microsecond.
  [[nodiscard]] double work() const { return work_; }

 private:
  [[nodiscard]] bool applies(const LoopGoal& goal, double w) const {
    return goal.is_peak() && goal.band.contains(w) &&
           (!guards_.robustness_first || goal.scope == LoopGoal::Scope::kTimesRadius);
  }
  [[nodiscard]] const Structure& structure_on(int view) const {
    return task_->setup.structure_on(*set_->views()[view].plant, structure());
  }
  /// For a loop with poles.
  Stability assess(const SampledSet::View& view, const lti::Model& K);
  /// For one without, when its tracker cannot tell.
  Stability count(const Curve& curve);
  void add_requirements(const Curve& curve, Evaluation& out) const;
  void add_goals(const std::deque<Curve>& curves, Evaluation& out);
  void add_pole_sites(int plant, const std::vector<Complex>& poles, Evaluation& out);
  void add_controller_sites(bool has_all_poles, Evaluation& out) const;
  template <typename Function>
  auto at_goal(const ActivePoint& site, ValuesView theta, const Function& f);
  [[nodiscard]] std::optional<Row> guard_row(const ActivePoint& site, const Evaluation& at);

  const Task* task_;
  const SampledSet* set_;
  Guards guards_;
  SearchSpace space_;
  Requirements requirements_;
  /// With nothing to minimise, the limits themselves are the soft rows.
  bool only_limits_;
  std::vector<StabilityTracker> trackers_;  ///< For each view.
  std::vector<std::vector<double>> gains_;  ///< Scratch for `add_goals`.
  std::vector<CMatrix> weights_;            ///< Scratch for `at_goal`.
  double least_decay_ = lti::kInfinity;     ///< Of the last evaluation, measured like the guard.
  std::size_t last_sites_ = 0;              ///< Room for as many is reserved.
  double work_ = 0;
};

}  // namespace loopwright::internal::minimax
