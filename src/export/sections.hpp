#pragma once

#include <string>

#include "export/program.hpp"
#include "lti/rational.hpp"

namespace loopwright::exporting {

/// Filters `input` by a proper function of x = (z - 1) / T, as a cascade of scaled first- and
/// second-order sections whose names start with `prefix`. Returns the name of the output.
std::string add_sections(Program& program, const lti::Rational& filter, std::string input,
                         const std::string& prefix);

}  // namespace loopwright::exporting
