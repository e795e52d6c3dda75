#pragma once

#include "verify/verify.hpp"

/// A loop that is stable on an estimate is stable only if it is so on every plant that the data
/// allows.
namespace loopwright::internal {

/// Takes back a verdict of stable if the error discs reach -1, given the peaks of
/// `error_disc_goal`, or if the loop is not stable on a rival of a fitted model.
void judge_data_error(const Scenario& plant, const lti::Model& K, PlantVerification& verification);

/// The band to measure again for a doubt at `w`: a decade, which shows the slope there.
inline Band decade_around(double w) { return {w / 3, 3 * w}; }

/// How long, how large and in which band to measure, for a loop that the data cannot decide.
std::string describe_experiment(const Scenario& plant, const PlantVerification& verification);

}  // namespace loopwright::internal
