#pragma once

#include "methods/minimax/sampled_set.hpp"
#include "problem/diagram/starts.hpp"

namespace loopwright::internal::minimax {

/// Makes first guesses by loop shaping: it draws a crossover, a sign and some lead and lag, and
/// fits the structure to the controller that would give them. Nothing depends on units.
class LoopShaper {
 public:
  struct Guess {
    Values theta;
    double crossover = 0;
  };

  LoopShaper(const Task& task, const SampledSet& set);

  [[nodiscard]] Guess guess(Random& random) const;
  /// The same with this crossover.
  [[nodiscard]] Values guess(double crossover, Random& random) const;
  /// Pure integral action through the inverse of the static gain, at rising crossovers. The slow
  /// ones suit any stable plant, however resonant or ill-conditioned. Empty without one integrator.
  [[nodiscard]] std::vector<Values> integral_guesses(Random& random) const;
  /// The user's starts, with the parameters that have none guessed. Unset if the user gave none.
  [[nodiscard]] std::optional<Values> from_user(Random& random) const;
  /// Where crossovers are drawn.
  [[nodiscard]] Band crossovers() const { return crossovers_; }

 private:
  /// Parameters that give the loop with this plant, its value at the crossover, that crossover.
  /// `scale` is its `natural_scale`.
  [[nodiscard]] Values shape(const Structure& structure, const CMatrix& G, const CMatrix& scale,
                             double crossover, int integrators, Random& random) const;

  const Task* task_;
  const SampledSet* set_;
  int integrators_;
  Band crossovers_;
  std::optional<DiagramStarts> diagram_;
};

}  // namespace loopwright::internal::minimax
