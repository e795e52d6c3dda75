#pragma once

#include <span>

#include "loopwright/result.hpp"
#include "lti/step_transform.hpp"

/// A signal has settled once it stays within this share of its scale.
inline constexpr double kSettlingBand = 0.01;
/// A final error under this share of the peak counts as none.
inline constexpr double kNoOffset = 1e-6;

/// The figures of one signal. docs/result-file.md defines them. T is the sample time, or 0.
namespace loopwright::internal {

StepFigures setpoint_figures(std::span<const double> time, const lti::StepSignal& output, double T);
StepFigures load_figures(std::span<const double> time, const lti::StepSignal& output, double T);

double step_peak(std::span<const double> time, const lti::StepSignal& signal, double T);
/// These two need a final value that is not 0. The rise is from 10 to 90 % of it.
double overshoot_percent(std::span<const double> time, const lti::StepSignal& signal, double T);
double rise_time(std::span<const double> time, const lti::StepSignal& signal, double T);
/// With more than this share of its integral missing, a signal has a tail too faint to be seen.
inline constexpr double kUnseenShare = 0.01;

/// After this time only the transform's own error is left, which would add up in an integral.
double end_of_motion(std::span<const double> time, const lti::StepSignal& signal);
/// The integral of sign * (signal - its final value) where that is positive.
double lobe_area(std::span<const double> time, const lti::StepSignal& signal, double sign,
                 double T);
/// The integral of the distance from the final value; if sampled, T times its sum.
///
/// The signed integral is known exactly, so only the lobes against its sign are summed. A long,
/// faint tail then counts in full, and a response that never crosses is exact. If such a tail lies
/// against that sign, the other lobes tell its area.
double absolute_area(std::span<const double> time, const lti::StepSignal& signal, double T);

/// The time from which the signal stays within `band` of its final value.
double settling_time(std::span<const double> time, const lti::StepSignal& signal, double band,
                     double T);

}  // namespace loopwright::internal
