#pragma once

#include <map>
#include <string>
#include <vector>

#include "loopwright/controller.hpp"
#include "loopwright/error.hpp"

namespace loopwright {

/// One part of a control system, joined to the plant and to other blocks by the names of signals.
/// See docs/diagrams.md.
struct Block {
  std::string name;
  std::vector<std::string> inputs;   ///< Each is a signed sum of signals, such as "r - y".
  std::vector<std::string> outputs;  ///< The signals that it drives.
  /// With no free parameter the block is fixed, and its `tf` may hold delays.
  ControllerStructure structure;
  /// Parameters that take the value of another block's: {"kp", "other.kp"}.
  std::map<std::string, std::string> same_as;
  Source source;
};

/// A block with numbers in it. Its outputs are K times its inputs; one with a reference path of its
/// own applies F to the terms that are added, and K to those that are subtracted.
struct BlockResult {
  std::string name;
  std::vector<std::string> inputs, outputs;
  Controller controller;
};

}  // namespace loopwright
