#pragma once

#include "export/block_code.hpp"
#include "loopwright/export.hpp"

namespace loopwright::exporting {

/// Judges the program on the problem, whose plant files have been read, behind a hold if the
/// problem is continuous. Fills in the status, the figures beside those of `designed`, and
/// warnings.
void recheck(const Program& program, const Controller& designed, const Problem& problem,
             Export& exported);

/// The same for the code of a diagram's blocks.
void recheck(const std::vector<BlockCode>& blocks, const Controller& designed,
             const Problem& problem, Export& exported);

}  // namespace loopwright::exporting
