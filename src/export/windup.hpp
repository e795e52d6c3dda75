#pragma once

#include <optional>

#include "export/program.hpp"
#include "lti/realisation.hpp"

namespace loopwright::exporting {

struct Limits {
  std::vector<double> min, max;  ///< One for each output; infinite where there is none.
  std::optional<double> tracking_time;
  std::optional<double> crossover_rad_s;  ///< The loop's, to choose a tracking time by.
  /// Outputs that limits further on may cut too. The signal "beyond1" says by how much, for u1.
  std::vector<bool> limited_beyond;
  bool tracks = true;  ///< False: only limit the outputs.
};

struct AntiWindup {
  std::optional<double> tracking_time;  ///< Unset if nothing can wind up.
  bool settles = true;  ///< False if the states may grow while outputs are at their limits.
  lti::MatrixXd gains;  ///< From what is cut off to the states, in x; empty without any.
};

/// Completes a program with u, which is v within the limits. What the limits cut off is fed back
/// to the states, by gains that move each pole slower than the tracking time and leave the others.
AntiWindup add_outputs(Program& program, const Limits& limits);

}  // namespace loopwright::exporting
