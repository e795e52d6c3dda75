#pragma once

#include <functional>
#include <span>
#include <vector>

#include "numeric/grid.hpp"
#include "numeric/series.hpp"

namespace loopwright::lti {

/// Stable systems, each with one input and one output, that are known by their frequency responses.
struct StepSources {
  static constexpr std::size_t kAtOnce = 128;  ///< The most points that `response` is given.

  /// Writes every system's response at the first of some rising frequencies, then at the next.
  std::function<void(const Points& at, std::span<Complex> values)> response;
  /// One for each system: its undelayed feedthrough, or 0 when sampled.
  std::vector<double> jumps;
  /// Rising frequencies that show every peak. The responses are smooth beyond both ends.
  std::vector<double> survey;
  double sample_time = 0;
  double delay = 0;    ///< The longest time for which a response may rest and then move again.
  bool noisy = false;  ///< The responses are measured, so they never quite come to rest.
};

struct StepSignal {
  std::vector<double> values;
  double final_value = 0;
  double area = 0;       ///< The integral of the signal less its final value.
  double size = 0;       ///< Roughly its largest value; tolerances are shares of this.
  bool resolved = true;  ///< False if it rings for more periods than can be followed.
  double accuracy = 0;   ///< Of the values, as a share of `size`.
};

struct StepSignals {
  /// From 0 until all have come to rest, in steps that widen as the fast motion dies out. When
  /// sampled, these are sampling instants.
  std::vector<double> time;
  std::vector<StepSignal> signals;
};

/// The unit step responses, by inverse Fourier transform.
///
/// The frequency axis is cut into overlapping bands, and each band gets an FFT with its own time
/// step and a horizon that doubles until its motion has died out. So the cost grows with the
/// logarithm of the stiffness, and does not depend on the order or the units.
StepSignals step_transform(const StepSources& sources);

}  // namespace loopwright::lti
