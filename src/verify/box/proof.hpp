#pragma once

#include "verify/box/survey.hpp"

namespace loopwright::internal {

/// A peak counts as proved when no plant in the box exceeds the worst case by more than this share.
inline constexpr double kProofTolerance = 1e-3;

enum class Proving : std::uint8_t {
  kStability,  ///< And no goal.
  kUsual,
  kRequested  ///< With a hundred times the usual work.
};

inline Proving proving_for(const Options& options) {
  return options.prove ? Proving::kRequested : Proving::kUsual;
}

struct BoxProof {
  bool is_stable = false;
  std::string obstacle;  ///< Why stability is not proved.
  /// For each of the problem's goals: no plant in the box has a higher value.
  std::vector<std::optional<double>> bounds;
};

/// Branch and bound over frequency and the box together, on enclosures of the loop. The middle is
/// stable, so if no closed-loop pole lies on the axis anywhere in the box, none has crossed it.
/// Whatever is worse than the survey knew is added to it.
BoxProof prove_over_box(Survey& survey, Proving proving, const std::function<bool()>& stopped);

}  // namespace loopwright::internal
