#pragma once

#include <functional>
#include <vector>

#include "problem/diagram/diagram.hpp"

namespace loopwright::internal {

/// Draws parameters for one block that give the loop with this plant, its value at the crossover,
/// that crossover in rad/s.
using BlockShaper =
    std::function<Values(const Structure& block, const CMatrix& G, double crossover)>;

/// First guesses for a diagram, made as one would by hand: inner loops first, each outer loop
/// slower than those inside it, and feedforward last.
class DiagramStarts {
 public:
  /// The diagram must outlive this.
  explicit DiagramStarts(const Diagram& diagram);

  /// `crossover` is that of the innermost loops.
  [[nodiscard]] Values guess(const Scenario& plant, double crossover, const BlockShaper& shape,
                             Random& random) const;

 private:
  class Draft;
  /// A tunable block, and the rest of the diagram as it sees it: from its outputs and the external
  /// signals, to its inputs and the plant's outputs.
  struct Tunable {
    std::size_t block = 0;
    bool is_in_loop = false;
    lti::Reduction surroundings;
  };

  const Diagram* diagram_;
  std::vector<Tunable> tunables_;
};

}  // namespace loopwright::internal
