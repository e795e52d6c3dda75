#pragma once

#include "methods/minimax/sampled_set.hpp"

namespace loopwright::internal::minimax {

/// Stability along a search of a loop that has no poles to compute. Counting encirclements is the
/// dearest part of a step. By the argument principle the count changes by the turns that
/// det(I + L) makes against that of a loop known to be stable, so it is repeated only when the
/// samples do not show those. This serves the search alone; every answer goes to the verifier.
class StabilityTracker {
 public:
  /// Whether the loop is stable, if the samples tell. `loop` is at the view's frequencies.
  std::optional<bool> follow(const SampledSet& set, const SampledSet::View& view,
                             const lti::Model& K, const LoopSeries& loop);
  /// For the loop that `follow` last left open.
  Stability count(const SampledSet::View& view, const lti::Model& K);
  /// Of `count`, in the units of `Performance::work`.
  static double counting_work(const SampledSet::View& view);

 private:
  struct Outline {
    std::vector<Complex> values;  ///< det(I + L) far below the view's frequencies, then at each.
    std::ptrdiff_t unstable_poles = 0;  ///< Of the controller.

    /// False if the samples may miss a turn.
    bool draw(const SampledSet::View& view, const lti::Model& K, const Series& L,
              const Point& slow);
  };

  void keep(const Outline& outline);
  /// Whether `now_` is stable, if the reference tells.
  [[nodiscard]] std::optional<bool> compare() const;

  Outline now_;
  Outline reference_;  ///< Of a stable loop, with each value's size inverted.
  bool is_new_ = true;
  bool is_resolved_ = false;  ///< Of `now_`.
};

}  // namespace loopwright::internal::minimax
