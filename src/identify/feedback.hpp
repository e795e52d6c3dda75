#pragma once

#include "identify/prediction_error.hpp"

namespace loopwright::identification {

/// Whether a controller was running, which the user need not have said.
struct Feedback {
  bool found = false;   ///< The inputs answer the output's noise, which biases simpler estimates.
  double evidence = 0;  ///< For that, in the units of a model's criterion.
  bool suspected = false;  ///< They answer the output at least, though perhaps not its noise.
  /// The inputs are nothing but its answer to the noise. The record then shows the controller.
  bool unexcited = false;
  bool holds_unstable_plant = false;  ///< One with a real pole on the right, which no `Term` has.
};

/// True if every input only steps between a few levels, as no linear controller's output does.
bool is_stepped(const Record& record);

/// Granger's test: in an open loop, the model's prediction errors do not help to predict an input.
Feedback find_feedback(const Estimator& estimator, const Model& model);

}  // namespace loopwright::identification
