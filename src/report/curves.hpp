#pragma once

#include "base/document/document.hpp"
#include "loopwright/result.hpp"

namespace loopwright::report {

/// For each plant, the table of thinned curves that page/plots.js draws.
io::Node loop_curves(const Problem& problem, const Controller& controller);

}  // namespace loopwright::report
