#pragma once

#include <optional>
#include <span>
#include <vector>

#include "numeric/types.hpp"

namespace loopwright::internal {

/// Of one value or more.
double median(std::vector<double> values);

/// The straight lines that a Bode plot follows at the start of a series of samples.
struct Trend {
  double slope = 0;        ///< d log|g| / d log w.
  double phase = 0;        ///< In the middle of the samples used, in radians.
  double turning = 0;      ///< d phase / d log w.
  double first_phase = 0;  ///< Of the first sample, on the same branch as `phase`.
  double noise = 0;        ///< Of one sample, relative.
  bool steady = true;      ///< The next stretch of samples goes on in much the same way.
  /// Between the first two samples, if they are half an octave apart or more.
  std::optional<double> first_slope;
};

/// Fits medians, so that a wild sample does no harm, over half an octave or as many more samples as
/// the noise calls for. The frequencies, three or more, may rise or fall.
Trend fit_trend(std::span<const double> frequencies, std::span<const lti::Complex> values);

/// A phase that turns faster than this, in radians per factor e of frequency, belongs to a
/// resonance or a delay and says nothing of the sign of the gain.
inline constexpr double kFastTurning = 1.5;

}  // namespace loopwright::internal
