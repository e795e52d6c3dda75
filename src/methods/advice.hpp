#pragma once

#include "methods/task.hpp"

namespace loopwright::internal {

/// True if the goals are met with a gain that is high already, and ten times as much is no worse.
bool gain_is_unlimited(const Task& task, const Proposal& proposal);

/// Warnings about a tuned controller that its figures do not show: unlimited gain, a parameter on a
/// bound, a loop that no start could stabilise.
std::vector<std::string> advise(const Task& task, const Proposal& proposal);

/// A warning if the controller is unstable on its own.
std::optional<std::string> unstable_controller_warning(const lti::Model& K);

}  // namespace loopwright::internal
