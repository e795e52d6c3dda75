#pragma once

#include "problem/blocks/structure.hpp"

namespace loopwright::internal {

/// All that the file of a type defines. Throws `InputError`.
using BlockMaker = std::shared_ptr<const Structure>(const ControllerStructure&,
                                                    const BlockContext&);

struct BlockType {
  ControllerType type;
  std::string name;               ///< In problem and result files.
  std::vector<std::string> keys;  ///< Besides those that every type takes.
  BlockMaker* make;
};

const std::vector<BlockType>& block_types();
const BlockType& block_type(ControllerType type);

}  // namespace loopwright::internal
