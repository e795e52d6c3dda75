#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "loopwright/result.hpp"
#include "numeric/types.hpp"

namespace loopwright::internal {

/// The gain of one loop over frequency.
struct ScalarLoop {
  std::span<const double> w;
  std::span<const lti::Complex> values;  ///< At `w`.
  std::function<lti::Complex(double)> at;
  /// Two crossovers may lie between neighbours where the curve turns back; not so for data.
  bool smooth = true;
};

/// At most this many crossovers of each kind are listed: those nearest to -1.
inline constexpr std::size_t kMostCrossovers = 100;

/// Each list is in rising order of frequency. A curve that only tends to the unit circle or to the
/// real axis does not cross it.
std::vector<GainCrossover> gain_crossovers(const ScalarLoop& loop);
std::vector<PhaseCrossover> phase_crossovers(const ScalarLoop& loop);
/// Where the size of the loop first falls through 1.
std::optional<double> first_fall(const ScalarLoop& loop);

}  // namespace loopwright::internal
