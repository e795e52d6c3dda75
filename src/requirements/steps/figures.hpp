#pragma once

#include <span>

#include "loopwright/result.hpp"
#include "lti/step_transform.hpp"

/// The figures of one signal. docs/result-file.md defines them. T is the sample time, or 0.
namespace loopwright::internal {

StepFigures setpoint_figures(std::span<const double> time, const lti::StepSignal& output, double T);
StepFigures load_figures(std::span<const double> time, const lti::StepSignal& output, double T);

/// The time from which the signal stays within `band` of its final value.
double settling_time(std::span<const double> time, const lti::StepSignal& signal, double band,
                     double T);

}  // namespace loopwright::internal
