#pragma once

#include "methods/minimax/run.hpp"
#include "methods/minimax/starts.hpp"

namespace loopwright::internal::minimax {

/// A good controller of a lower order.
struct Ancestor {
  std::shared_ptr<const Structure> structure;
  Outcome outcome;
};

/// `theta` with its linear parameters times `factor`, within their bounds.
Values with_gain(const Structure& structure, Values theta, double factor);

/// Makes starts that are stable on the working set, when it can. One thread at a time.
class StartGenerator {
 public:
  StartGenerator(const Task& task, const SampledSet& set, Random random);

  /// The best of several guesses; if none is stable, one pushed towards stability.
  [[nodiscard]] Values fresh();
  /// The best stable integral controller; `fresh` if there is none.
  [[nodiscard]] Values cautious();
  /// A stable guess of low gain or low crossover, which is what suits any stable plant.
  [[nodiscard]] std::optional<Values> quiet();
  /// The ancestor with new, hidden poles placed near the frequencies that limit it.
  [[nodiscard]] Values grown(const Ancestor& ancestor);
  /// A random neighbour.
  [[nodiscard]] Values shaken(const Values& theta);
  /// `theta` itself if it is stable, else pushed towards stability.
  [[nodiscard]] Values stabilised(Values theta, double crossover);
  [[nodiscard]] std::optional<Values> from_user();

  [[nodiscard]] double work() const { return problem_.work() + stabilising_work_; }

 private:
  /// `theta` at a lower gain, if that is stable.
  [[nodiscard]] std::optional<Values> backed_off(Values theta);
  /// Stable for the whole uncertainty set, if a short search finds that.
  [[nodiscard]] Values made_robust(Values theta);
  [[nodiscard]] bool is_uncertain() const;

  const Task* task_;
  const SampledSet* set_;
  Random random_;
  LoopShaper shaper_;
  Performance problem_;
  /// False where a lower gain is a far cheaper way to stability than moving the poles.
  bool moves_poles_;
  double stabilising_work_ = 0;
};

}  // namespace loopwright::internal::minimax
