#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "requirements/rows.hpp"

namespace loopwright::internal::minimax {

using Wanted = std::function<bool(const Evaluation&)>;

/// What `Descent` minimises: the largest soft row, with the hard rows at or below zero.
class MinimaxProblem {
 public:
  MinimaxProblem() = default;
  MinimaxProblem(const MinimaxProblem&) = delete;
  MinimaxProblem& operator=(const MinimaxProblem&) = delete;
  virtual ~MinimaxProblem() = default;

  [[nodiscard]] virtual const Structure& structure() const = 0;
  [[nodiscard]] virtual Evaluation evaluate(Values theta) = 0;
  /// The same for a point that is dropped unless `is_wanted`. One that is not may be called
  /// admissible without being so, where that is dear to find out.
  [[nodiscard]] virtual Evaluation try_out(Values theta, const Wanted& /*is_wanted*/) {
    return evaluate(std::move(theta));
  }
  /// The rows that could become the largest, with their gradients.
  [[nodiscard]] virtual std::vector<Row> linearise(const Evaluation& at) = 0;
  /// An earlier point's row at this one, if it is still there.
  [[nodiscard]] virtual std::optional<Row> follow(const ActivePoint& site,
                                                  const Evaluation& at) = 0;
  /// Further rows at `at`, for what rose above its level at a refused trial point.
  [[nodiscard]] virtual std::vector<Row> cuts(const Evaluation& /*at*/,
                                              const Evaluation& /*trial*/) {
    return {};
  }
  /// Vectors g such that sum (g . d)^2 says how much a step d changes the loop, 1 being a lot.
  /// This metric makes the search independent of the parameters' units and basis.
  [[nodiscard]] virtual std::vector<Values> metric(const Evaluation& at) = 0;
};

}  // namespace loopwright::internal::minimax
