#pragma once

#include <string>
#include <vector>

#include "problem/diagram/diagram.hpp"

/// Short ways to state diagrams in tests.
namespace loopwright::test {

inline Block tf_block(const std::string& name, const std::string& tf, const std::string& input,
                      const std::string& output) {
  Block block{name, {input}, {output}};
  block.structure.type = ControllerType::kExpression;
  block.structure.tf = scalar(tf);
  return block;
}

inline Block pi_block(const std::string& name, const std::string& input,
                      const std::string& output) {
  Block block{name, {input}, {output}};
  block.structure.terms = "pi";
  return block;
}

/// For a plant with the default names.
inline std::shared_ptr<const internal::Diagram> diagram_of(const std::vector<Block>& blocks,
                                                           int plant_outputs = 1,
                                                           int plant_inputs = 1, double T = 0) {
  return internal::Diagram::make(blocks, {}, {plant_inputs, plant_outputs, T, {0.1, 10}}, {});
}

}  // namespace loopwright::test
