#pragma once

#include "identify/term.hpp"

namespace loopwright::identification {

/// The state-variable filter of a term: the signals s^i / denominator, for i under its order, at
/// every step. It is exact for an input that is held over each step, whatever the delay.
class StateFilter {
 public:
  /// `step` is in samples. `with_slopes` prepares `sensitivities`, for the term's numerator.
  StateFilter(const Term& term, double step, bool with_slopes);

  /// The input as it reaches the filter: row k has its value just after and just before step k's
  /// change. It was `before` until the start, when the states are 0.
  [[nodiscard]] Rows delayed(const Eigen::Ref<const VectorXd>& input, double before) const;
  [[nodiscard]] Rows states(const Rows& delayed) const;
  /// The same after an impulse at the start: they span every free response.
  [[nodiscard]] Rows free_states(Index steps) const;
  /// Minus the derivatives of the term's output by its denominator's coefficients and, last, by its
  /// delay. `free` is its free response, or empty; that part is right to second order in the step.
  [[nodiscard]] Rows sensitivities(const Rows& delayed, const Rows& states,
                                   const VectorXd& free) const;

 private:
  Index n_;
  Index whole_steps_ = 0;
  VectorXd numerator_, denominator_;  ///< Both of length n.
  MatrixXd transition_;               ///< Of the states, and then their sensitivities.
  MatrixXd input_;                    ///< A column for each of `delayed`.
};

}  // namespace loopwright::identification
