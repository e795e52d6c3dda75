#pragma once

#include "methods/task.hpp"

namespace loopwright::internal {

/// Warnings about a tuned controller that its figures do not show: unlimited gain, a parameter on a
/// bound, a loop that no start could stabilise.
std::vector<std::string> advise(const Task& task, const Proposal& proposal);

/// A warning if the controller is unstable on its own.
std::optional<std::string> unstable_controller_warning(const lti::Model& K);

}  // namespace loopwright::internal
