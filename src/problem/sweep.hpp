#pragma once

#include <vector>

#include "problem/setup.hpp"
#include "problem/stability.hpp"

namespace loopwright::internal {

/// The frequencies at which one loop is looked at before anything is refined.
///
/// For a model, every peak and crossover lies next to one of them, or beyond the ends where the
/// loop follows its asymptotes. A delay makes ripple without end, so above `ripple_from` only a
/// period or two is resolved at each step of the envelope.
struct Sweep {
  std::vector<double> w;  ///< Rising, finite and positive; the goals' band edges are among them.
  double sample_time = 0;
  double ripple_period =
      0;  ///< 2 pi / the longest delay; 0 when the closed loop's poles are known.
  double ripple_from = lti::kInfinity;
  /// For data: whether goals are judged at each frequency. The rest only resolve the delay.
  std::vector<bool> judged;
  /// Set if the limit on points was reached: from this frequency on, a peak may have been missed.
  std::optional<double> exhausted_at;

  [[nodiscard]] bool is_data() const { return !judged.empty(); }
};

Sweep make_sweep(const Setup& setup, const Scenario& plant, const Candidate& controller,
                 const Stability& stability);
/// For the gain of a stable system without delay.
Sweep make_sweep(const lti::Model& system);

}  // namespace loopwright::internal
