#include "problem/blocks/types.hpp"

#include <algorithm>

#include "base/require.hpp"

namespace loopwright::internal {

BlockMaker make_pid, make_gain, make_state_space, make_transfer_function, make_basis, make_rst,
    make_expression, make_notch, make_lead, make_lowpass;

const std::vector<BlockType>& block_types() {
  using enum ControllerType;
  static const std::vector<BlockType> table{
      {kPid, "pid", {"terms", "filter", "n", "leak", "setpoint_weights", "notches"}, make_pid},
      {kGain, "gain", {}, make_gain},
      {kStateSpace, "ss", {"order"}, make_state_space},
      {kTransferFunction, "tf", {"order", "integrators"}, make_transfer_function},
      {kBasis, "basis", {"functions", "laguerre"}, make_basis},
      {kRst, "rst", {"r", "s_terms", "t_terms"}, make_rst},
      {kExpression, "expression", {"tf"}, make_expression},
      {kNotch, "notch", {}, make_notch},
      {kLead, "lead", {}, make_lead},
      {kLowpass, "lowpass", {"order"}, make_lowpass},
  };
  return table;
}

const BlockType& block_type(ControllerType type) {
  const auto entry = std::ranges::find(block_types(), type, &BlockType::type);
  require(entry != block_types().end(), {}, "there is no controller type number {}",
          static_cast<int>(type));
  return *entry;
}

}  // namespace loopwright::internal
