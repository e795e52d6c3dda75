#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "loopwright/result.hpp"
#include "requirements/requirement.hpp"
#include "verify/stability.hpp"

/// The verifier: it judges a controller on the whole problem and knows nothing of any method.
namespace loopwright::internal {

/// All that is known of one plant's loop.
struct PlantVerification {
  PlantResult result;
  Stability stability;
  /// For each goal, its highest local maxima (at most 16), highest first.
  std::vector<std::vector<Peak>> peaks;
  std::vector<Finding> findings;             ///< For each of `make_requirements`.
  std::string fragility;                     ///< See `Result::fragility`.
  std::map<std::size_t, PlantResult> loops;  ///< By place in `Setup::loops`, for `Detail::kFull`.
  /// For `Detail::kFull`, by place in `Setup::goals`: the lower bound of each goal on mu.
  std::map<std::size_t, double> attained_mu;
  Peak sensitivity_peak;
  std::vector<Peak> error_peaks;  ///< The same of `error_disc_goal`; empty without error discs.
};

enum class Detail : std::uint8_t {
  /// Only what the status, gamma, the goals and the requested margins need; also
  /// `sensitivity_peak`, and the bandwidth when it is maximised. No warnings, and no doubts that
  /// hold for every controller, which a search could not act on.
  kGoals,
  kFull
};

struct Verification {
  Detail detail = Detail::kGoals;
  Status status = Status::kUnstable;
  std::optional<double> gamma;
  std::optional<double>
      maximized;  ///< The figure that the problem maximises, if the loop is stable.
  std::vector<GoalResult> goals;
  std::vector<MarginResult> margins;
  std::vector<PlantVerification> plants;
  /// The largest value / limit of the hard goals and limit / value of the margins; 0 with none.
  /// Error discs count once they reach -1.
  double worst_ratio = 0;
  std::vector<std::string> warnings;
};

/// Runs task(0) to task(count - 1), in any order and on any threads.
using ForEach =
    std::function<void(std::size_t count, const std::function<void(std::size_t)>& task)>;

/// Stability, true peaks and margins on every plant.
Verification verify(const Setup& setup, const Candidate& controller, Detail detail = Detail::kFull,
                    const ForEach& for_each = {});

}  // namespace loopwright::internal
