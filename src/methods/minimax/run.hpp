#pragma once

#include <memory>

#include "methods/minimax/continuation.hpp"
#include "methods/minimax/descent.hpp"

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

/// Whether runs may begin with a `Continuation`; and whether they rely on it, since `Descent` would
/// take too long to learn the curvature of so many parameters.
bool may_smooth(const Task& task, const SampledSet& set);
bool is_large(const Task& task, const SampledSet& set);

/// One local search from one start. It can be paused, so that starts can race.
class Run {
 public:
  /// `distance` is how far the start's score may be above the optimum's. If it is given, and
  /// `may_smooth`, the run begins with a `Continuation` that is blunt enough for that.
  Run(const Task& task, const SampledSet& set, Values start, Guards guards = {},
      double distance = 0);

  /// Enough steps to tell a good start from a bad one.
  void sprint();
  /// To convergence, unless it has clearly no hope of scoring under `rival`, or has done this much
  /// `work` in all.
  void finish(double rival, double work);

  [[nodiscard]] Outcome outcome() const;
  [[nodiscard]] double work() const;

 private:
  void begin(Values theta, Guards guards);
  [[nodiscard]] const Evaluation& current() const;
  [[nodiscard]] double score() const;
  [[nodiscard]] bool must_stop() const;
  /// Before each step: notes the objective, and tells whether to stop.
  bool pause();
  /// Both are false if they gave up.
  bool sharpen(double last, double rival);
  bool converge(double rival);

  const Task* task_;
  const SampledSet* set_;
  Values origin_;
  bool is_large_;
  double distance_;
  std::vector<double> trace_;
  std::unique_ptr<Performance> problem_;
  std::optional<Descent> descent_;              ///< Unset if the start is unstable.
  std::unique_ptr<Continuation> continuation_;  ///< While it is set, `descent_` waits.
  bool has_settled_ = false;                    ///< A large run gains too little to go on.
  double earlier_work_ = 0;
  double work_limit_ = lti::kInfinity;
  double first_objective_ = lti::kInfinity;
};

}  // namespace loopwright::internal::minimax
