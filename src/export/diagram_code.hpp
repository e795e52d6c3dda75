#pragma once

#include "export/block_code.hpp"
#include "export/windup.hpp"
#include "loopwright/export.hpp"
#include "problem/diagram/wiring.hpp"

namespace loopwright::exporting {

/// All the blocks of a diagram as one program.
struct DiagramCode {
  Program program;
  std::vector<BlockCode> blocks;
  std::vector<std::string> notes;  ///< The signals of r, y and u, and each tracking time.
  bool settles = true;             ///< See `AntiWindup`.
};

/// The plant's inputs that blocks drive, which are the program's u.
std::vector<int> controls_of(const internal::Wiring& wiring);

/// `limits` are those of u, and `inner` those of any signal that a block drives. What a limit cuts
/// off goes back to the block's own states, and on to the blocks that feed it, as the change of its
/// input that would account for it. Throws `InputError`.
DiagramCode build_diagram(const std::vector<BlockResult>& blocks, const internal::Wiring& wiring,
                          const Arithmetic& arithmetic, const Limits& limits,
                          const std::map<std::string, std::pair<double, double>>& inner);

}  // namespace loopwright::exporting
