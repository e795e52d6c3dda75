#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::lmi {

/// Why the problem cannot be written as the inequality (14) at each frequency; unset if it can.
std::optional<std::string> refusal(const Task& task);

}  // namespace loopwright::internal::lmi
