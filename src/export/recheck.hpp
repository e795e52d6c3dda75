#pragma once

#include "export/code.hpp"

namespace loopwright::exporting {

/// Judges the code on the problem, whose plant files have been read: behind a hold if the problem
/// is continuous, and over its box if it has one. Fills in the status, the figures beside those of
/// `designed`, and warnings.
void recheck(const PartsAt& code, const Controller& designed, const Problem& problem,
             Export& exported);

}  // namespace loopwright::exporting
