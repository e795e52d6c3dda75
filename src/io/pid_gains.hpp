#pragma once

#include <string>

#include "loopwright/result.hpp"

namespace loopwright::io {

/// The parameters "kp_1_1", "kp_1_2", ... of a MIMO PID as one matrix, controls by measurements,
/// for `gain` = "kp". Entries outside the pattern are 0. Empty if there is no such parameter.
Matrix pid_gain_matrix(const Controller& controller, const std::string& gain);

}  // namespace loopwright::io
