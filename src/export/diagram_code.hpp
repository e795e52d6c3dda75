#pragma once

#include "export/code.hpp"
#include "problem/diagram/wiring.hpp"

namespace loopwright::exporting {

/// The plant's inputs that blocks drive, which are the program's u.
std::vector<int> controls_of(const internal::Wiring& wiring);

/// Joins the `parts` of all blocks. `limits` are those of u, and `inner` those of any signal that a
/// block drives. What a limit cuts off goes back to the block's own states, and on to the blocks
/// that feed it, as the change of its input that would account for it. Throws `InputError`.
Code build_diagram(const std::vector<BlockResult>& blocks, std::vector<BlockCode> parts,
                   const internal::Wiring& wiring, const Arithmetic& arithmetic,
                   const Limits& limits,
                   const std::map<std::string, std::pair<double, double>>& inner);

}  // namespace loopwright::exporting
