#pragma once

#include <string>
#include <vector>

#include "lti/step_transform.hpp"
#include "problem/setup.hpp"
#include "problem/stability.hpp"

namespace loopwright::internal {

/// An entry of a closed-loop map: `kTyr` for the set-point step, `kTur` for its control effort, or
/// `kGS` for the load step.
struct StepChannel {
  Map map = Map::kTyr;
  int row = 0;
  int col = 0;
};

/// The channels of a map stay or go together.
struct ChannelSteps {
  std::vector<StepChannel> channels;  ///< Those that could be computed, in the order asked for.
  lti::StepSignals steps;             ///< A signal for each of them.
  std::string note;                   ///< Why the others could not.
};

/// A sentence on why no step of this loop can be computed; empty if there is no such reason.
std::string reason_for_none(const Setup& setup, const Scenario& plant, const Candidate& controller,
                            const Stability& stability);

/// See `StepSources::survey`.
std::vector<double> survey_frequencies(const Setup& setup, const Scenario& plant,
                                       const Candidate& controller, const Stability& stability);

/// One plant's loop after unit steps.
ChannelSteps channel_steps(const Setup& setup, const Scenario& plant, const Candidate& controller,
                           const Stability& stability, std::vector<StepChannel> channels);

}  // namespace loopwright::internal
