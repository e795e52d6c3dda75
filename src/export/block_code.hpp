#pragma once

#include "export/forms.hpp"
#include "loopwright/diagram.hpp"
#include "lti/model.hpp"

namespace loopwright::exporting {

/// A controller, or one block of a diagram, as a program of its own. A block's r is the sum of what
/// each input adds, and its y of what that subtracts.
struct BlockCode {
  Built built;
  lti::Model K;  ///< What the program computes: v = F r - K y.
  /// [F K] with their states in common. Unset for a block with delays, whose F is K.
  std::optional<lti::Model> both;
};

/// Of a program without delays.
BlockCode block_code(Built built, bool positive_feedback);

/// A delay between two samples is interpolated linearly. Throws `InputError` with the block's name.
BlockCode build_block(const BlockResult& block, const Arithmetic& arithmetic);

}  // namespace loopwright::exporting
