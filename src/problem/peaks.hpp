#pragma once

#include <span>
#include <vector>

#include "numeric/scalar_search.hpp"
#include "problem/sweep.hpp"

namespace loopwright::internal {

/// A local maximum of a goal's gain over frequency.
struct Peak {
  double value = 0;
  double frequency = 0;  ///< Finite and positive: where the gain was evaluated.
};

/// A gain over frequency whose supremum is wanted.
struct PeakSearch {
  FrequencyFunction gain;
  Band band;
  /// A weight or an open-loop map may grow without bound at the ends, or at `undamped` frequencies.
  bool may_be_unbounded = false;
  std::vector<double> undamped;
  /// Set if the gain is a difference of large terms near the ends: the value, at a frequency, under
  /// which it is rounding error.
  FrequencyFunction noise_floor;
  /// Local maxima under this share of the highest are listed as the sweep found them.
  double refined_share = 0.8;
};

struct Peaks {
  std::vector<Peak> highest;  ///< At most 16, highest first.
  double value = 0;           ///< The supremum; infinite when unbounded.
  double frequency = 0;       ///< Of the supremum; may be 0 or infinite.
};

/// `values` holds the gain at each frequency of the sweep inside the band. A model's peaks are
/// refined between these and followed beyond their ends; data's are taken as they are.
Peaks find_peaks(const Sweep& sweep, std::span<const double> values, const PeakSearch& search);

/// For data: the highest point of the interpolated curve next to these peaks.
Peak interpolated_peak(const Sweep& sweep, const Peaks& peaks, const PeakSearch& search);

}  // namespace loopwright::internal
