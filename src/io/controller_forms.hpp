#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"

namespace loopwright::io {

/// How a controller type appears in a problem file.
struct ControllerForm {
  ControllerType type;
  std::string name;
  std::vector<std::string> keys;  ///< Besides those that every type takes.

  [[nodiscard]] bool takes(const std::string& key) const {
    return std::ranges::find(keys, key) != keys.end();
  }
};

inline const std::vector<ControllerForm>& controller_forms() {
  static const std::vector<ControllerForm> forms = {
      {ControllerType::kPid, "pid", {"terms", "filter", "leak"}},
      {ControllerType::kGain, "gain", {}},
      {ControllerType::kStateSpace, "ss", {"order"}},
      {ControllerType::kTransferFunction, "tf", {"order", "integrators"}},
      {ControllerType::kBasis, "basis", {"functions", "laguerre"}},
      {ControllerType::kRst, "rst", {"r", "s_terms", "t_terms"}},
      {ControllerType::kExpression, "expression", {"tf"}}};
  return forms;
}

}  // namespace loopwright::io
