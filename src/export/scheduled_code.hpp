#pragma once

#include "export/code.hpp"

namespace loopwright::exporting {

struct ScheduledCode {
  Code code;  ///< Its program follows p; the rest is that of one point.
  PartsAt parts_at;
  double error = 0;  ///< The largest relative miss of the response, between the fit's nodes.
};

/// The blocks, or the one controller as a block, at an operating point.
using BlocksAt = std::function<std::vector<BlockResult>(const NamedValues& point)>;

/// Builds the code at some operating points, and interpolates its constants. `join` completes the
/// parts of one point. An offset that keeps a part from bumping fades at `fade_rad_s`.
ScheduledCode follow_schedule(const GainSchedule& schedule, const BlocksAt& blocks_at,
                              const std::function<Code(std::vector<BlockCode>)>& join,
                              const Arithmetic& arithmetic, double fade_rad_s);

}  // namespace loopwright::exporting
