#pragma once

#include <memory>

#include "methods/minimax/descent.hpp"
#include "methods/minimax/performance.hpp"

namespace loopwright::internal::minimax {

/// Where a local search ended, by the working set's figures.
struct Outcome {
  Values origin;
  Values theta;
  bool stable = false;
  double objective = lti::kInfinity;
  double violation = lti::kInfinity;
  Guards guards;
  std::vector<ActivePoint> binding;
  bool converged = false;
  std::vector<double> trace;  ///< The objective before each step.

  /// Lower is better; any point that meets the hard rows beats any that does not.
  [[nodiscard]] double score() const;
  [[nodiscard]] bool is_bound_by(ActivePoint::Kind kind, int index = 0) const;
};

/// True if the data's error discs hold the outcome back.
bool is_bound_by_error(const Outcome& outcome, const SampledSet& set);

/// One local search from one start. It can be paused, so that starts can race.
class Run {
 public:
  Run(const Task& task, const SampledSet& set, Values start, Guards guards = {});

  /// Enough steps to tell a good start from a bad one.
  void sprint();
  /// To convergence, unless it has clearly no hope of scoring under `rival`, or has done this much
  /// `work` in all.
  void finish(double rival, double work);

  [[nodiscard]] Outcome outcome() const;
  [[nodiscard]] double work() const { return earlier_work_ + problem_->work(); }

 private:
  void begin(Values theta, Guards guards);
  [[nodiscard]] bool must_stop() const;
  void step(int iterations);
  /// False if it gave up.
  bool converge(double rival);

  const Task* task_;
  const SampledSet* set_;
  Values origin_;
  std::vector<double> trace_;
  std::unique_ptr<Performance> problem_;
  std::optional<Descent> descent_;  ///< Unset if the start is unstable.
  double earlier_work_ = 0;
  double work_limit_ = lti::kInfinity;
  double first_objective_ = lti::kInfinity;
};

}  // namespace loopwright::internal::minimax
