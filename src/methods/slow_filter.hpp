#pragma once

#include "methods/task.hpp"

namespace loopwright::internal {

/// `run_method`, but a PID's tuned filter may not pose as a lag. With a filter far below the
/// crossover, huge kp and kd cancel the integral term everywhere but near 0. The integral gain then
/// has hardly any limit, while the rejection of loads gets worse.
Proposal run_without_slow_filter(const Task& task);

}  // namespace loopwright::internal
