#pragma once

#include "export/program.hpp"

namespace loopwright::exporting {

/// Puts the body in an order in which each signal is assigned before it is read. Where signals
/// depend on each other within a sample, the first of `tears` in that loop is solved for, as if the
/// loop had no limits, and then gets its own: that is exact for a loop with one limit. Throws
/// `InputError` if a loop has no solution.
void put_in_order(Program& program, const std::vector<std::string>& tears);

}  // namespace loopwright::exporting
