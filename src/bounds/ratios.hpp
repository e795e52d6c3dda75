#pragma once

#include "bounds/box.hpp"
#include "methods/convex/basis.hpp"

namespace loopwright::internal::bounds {

/// A goal at one frequency of one plant: the norm, or the sum, of |tops| over |bottom|. Its peak
/// over all frequencies is at least this, so a box on which it is too large holds nothing good.
struct Ratio {
  std::vector<Affine> tops;
  Affine bottom;
  std::size_t curve = 0;  ///< The same for one goal on one plant, along the frequency axis.
  bool sum = false;
  bool hard = false;         ///< Then it is already divided by its limit.
  bool fixed_level = false;  ///< A condition of the verifier, which cannot be relaxed.
};

/// The problem's goals, its modulus and disk margins, and 1 / the integral gain if that is
/// maximised. For data, also the loop gain at the last sample against what the verifier accepts.
std::vector<Ratio> sample_ratios(const Task& task, const convex::LinearBasis& basis,
                                 const Verification& incumbent);

/// Adds the ratios at the verifier's highest peaks.
void add_peaks(const Task& task, const convex::LinearBasis& basis, const Verification& verified,
               std::vector<Ratio>& ratios);

/// A hard ratio must be at most `hard`, and a soft one at most `soft`.
struct Levels {
  double soft, hard;
  [[nodiscard]] double of(const Ratio& ratio) const {
    return ratio.fixed_level ? 1 : ratio.hard ? hard : soft;
  }
};

struct Screening {
  bool excluded = false;  ///< Every point of the box breaks some ratio.
  double at_centre = 0;   ///< The largest ratio against its level there.
  int split = 0;          ///< If that is above 1, the gain whose width most hinders exclusion.
  std::vector<std::size_t> live;  ///< The ratios that might exclude a part of the box.
};

Screening screen(const std::vector<Ratio>& ratios, const std::vector<std::size_t>& live,
                 const Box& box, Levels levels);

}  // namespace loopwright::internal::bounds
