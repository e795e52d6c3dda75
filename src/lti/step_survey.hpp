#pragma once

#include "lti/step_transform.hpp"

namespace loopwright::lti {

/// What the frequency responses tell of the step responses before any transform.
struct StepSurvey {
  std::vector<StepSignal> signals;  ///< All but their values.
  double slowest = 0;               ///< The frequency of the slowest motion that matters.
  double fastest = 0;               ///< What lies above adds less than the tolerance.
};

/// `tolerance` is a share of each signal's size.
StepSurvey survey_steps(const StepSources& sources, double tolerance);

}  // namespace loopwright::lti
