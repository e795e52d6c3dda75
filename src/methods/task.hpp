#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "methods/session.hpp"
#include "problem/integral.hpp"
#include "verify/verify.hpp"

namespace loopwright::internal {

/// What every method is given.
struct Task {
  const Setup& setup;
  std::shared_ptr<const Structure> structure;
  const Options& options;
  Session& session;
};

/// A controller with the verifier's judgement of it.
struct Proposal {
  Values theta;
  Verification verification;
  std::optional<double> maximized;  ///< The figure that the problem maximises, if it is stable.
  std::vector<std::string> warnings;
  std::vector<std::pair<std::string, double>> details;  ///< For `Result::details`.
  std::vector<double> trace;                            ///< For `Result::trace`.
  Ending ending = Ending::kConverged;
  std::vector<std::string> trouble;  ///< For `Result::trouble`.

  [[nodiscard]] bool met() const { return verification.status == Status::kMet; }
  /// The logarithm of what is minimised: gamma, 1 / `maximized`, or else the worst hard ratio.
  [[nodiscard]] double cost() const;
};

/// Verifies the controller exactly as it will be reported, rounded to the result's form.
Proposal judge(const Task& task, Values theta, Detail detail = Detail::kGoals);

/// The `Proposal::cost` at or under which the search may stop; minus infinity without a target.
double target_cost(const Task& task);

/// By `rank_of`.
bool is_better(const Proposal& a, const Proposal& b);

}  // namespace loopwright::internal
