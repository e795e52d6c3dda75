#pragma once

#include "export/varying_form.hpp"

namespace loopwright::exporting {

/// Computes v from e and r, with a tuned PID's own gains, weights and notches as the constants.
/// `family` is set for one point of a schedule.
void add_pid(Program& program, const Controller& controller, bool positive_feedback,
             const Family* family = nullptr);

}  // namespace loopwright::exporting
