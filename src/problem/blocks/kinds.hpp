#pragma once

#include "problem/blocks/structure.hpp"

namespace loopwright::internal {

/// pid, gain, tf, basis and expression: a matrix of scalar forms.
std::shared_ptr<const Structure> make_entrywise(const ControllerStructure& description,
                                                const Setup& setup);
std::shared_ptr<const Structure> make_state_space(const ControllerStructure& description,
                                                  const Setup& setup);
std::shared_ptr<const Structure> make_rst(const ControllerStructure& description,
                                          const Setup& setup);

/// An entry of a table that may be empty (all 0) or 1 by 1 (all alike).
inline int entry_of(const std::vector<std::vector<int>>& table, int row, int col) {
  if (table.empty()) return 0;
  return table.size() == 1 && table[0].size() == 1 ? table[0][0] : table[row][col];
}

}  // namespace loopwright::internal
