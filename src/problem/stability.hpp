#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "problem/scenario.hpp"

namespace loopwright::internal {

enum class Verdict : std::uint8_t { kStable, kUnstable, kInconclusive };

struct Stability {
  Verdict verdict = Verdict::kUnstable;
  /// True for `kStable`, and for `kInconclusive` when the only doubt lies beyond the ends of the
  /// data and the loop is stable with the plant extended there. A search may pass through such
  /// loops.
  bool stable_if_extended = false;
  std::string reason;          ///< A sentence for the user, unless stable.
  std::vector<Complex> poles;  ///< The closed loop's, as values of x, when it has a realisation.
  /// The poles agree with the loop's frequency response. Otherwise they are only estimates, on
  /// which the verdict does not rest.
  bool poles_confirmed = false;
  /// For data that cannot decide: the frequencies at which more or better data would.
  std::optional<Band> wanted;
  bool sign_unknown = false;
};

}  // namespace loopwright::internal
