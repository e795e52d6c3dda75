#pragma once

#include <string>

#include "loopwright/result.hpp"

namespace loopwright {

/// Two controllers on the same problem, side by side for a terminal: status, goals, margins and
/// step figures, each the worst over the plants.
std::string comparison(const Result& before, const Result& after);

}  // namespace loopwright
