#pragma once

#include <functional>

#include "export/block_code.hpp"
#include "export/windup.hpp"
#include "loopwright/export.hpp"

namespace loopwright::exporting {

/// A whole controller as one program, with what there is to say of it.
struct Code {
  Program program;
  /// The same arithmetic up to the limits: that of each block, or of the one controller.
  std::vector<BlockCode> parts;
  std::optional<double> tracking_time;  ///< Of a single controller.
  std::vector<std::string> notes;       ///< A diagram's signals, and each block's tracking time.
  bool settles = true;                  ///< See `AntiWindup`.
};

/// The `parts` of some code while the operating point stands still.
using PartsAt = std::function<std::vector<BlockCode>(const NamedValues& point)>;

}  // namespace loopwright::exporting
