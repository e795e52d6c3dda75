#pragma once

#include "export/program.hpp"
#include "loopwright/controller.hpp"

namespace loopwright::exporting {

/// Computes v from e and r, with a tuned PID's own gains, weights and notches as the constants.
void add_pid(Program& program, const Controller& controller, bool positive_feedback);

}  // namespace loopwright::exporting
