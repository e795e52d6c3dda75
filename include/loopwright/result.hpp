#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "loopwright/diagram.hpp"
#include "loopwright/problem.hpp"

namespace loopwright {

enum class Status : std::uint8_t {
  kMet,          ///< Stable on every plant, and every hard goal and margin is met.
  kUnmet,        ///< Stable on every plant, but a hard goal or margin is not met.
  kUnstable,     ///< Unstable on at least one plant.
  kInconclusive  ///< The data cannot decide stability.
};

/// "met", "unmet", "unstable" or "inconclusive".
std::string to_string(Status status);

/// Why a search ended.
enum class Ending : std::uint8_t {
  kNoSearch,  ///< The result of `check`, or of a version that did not say.
  kConverged,
  kTarget,
  kWorkLimit,  ///< The method's own limit on work or iterations.
  kTimeLimit,
  kInterrupted,
  kInfeasible,  ///< The method's own problem has no solution; the goals may be met all the same.
  kNoStableStart
};

/// "no_search", "converged", "target", "work_limit" and so on.
std::string to_string(Ending ending);

/// A hard goal counts as met while value <= limit * (1 + kGoalTolerance); margins likewise.
inline constexpr double kGoalTolerance = 1e-6;

struct GoalResult {
  std::string name;
  double value = 0;  ///< Infinite when the weighted map is unbounded.
  std::optional<double> limit;
  bool met = false;  ///< The loop is stable, and the value is within the limit if there is one.
  std::string plant;
  double frequency_rad_s = 0;  ///< Of the peak; may be 0 or infinite.
  /// For a binding limit: about how many percent the objective gains from 1 % more room in it.
  std::optional<double> slack_gain_percent;
  std::string measure = "peak";        ///< For any other, there is no frequency, and that is NaN.
  bool estimated = false;              ///< The measure rests on what is assumed beyond the data.
  std::string note;                    ///< Why the value is infinite.
  NamedValues at;                      ///< Where in the box `plant` lies.
  std::optional<double> proved_bound;  ///< No plant in the box has a higher value.
  std::optional<double> lower_bound;   ///< Of mu, whose `value` is an upper bound.
};

/// One key of [margins] or [poles], or `stable`, against its minimum.
struct MarginResult {
  std::string name;  ///< "gain_db", "phase_deg", "modulus", "disk" or "crossover".
  double value = 0;  ///< The worst over the plants; infinite when unlimited.
  double limit = 0;
  bool met = false;
  std::string plant;
  double frequency_rad_s = 0;
  std::optional<double> slack_gain_percent;  ///< As for a goal.
  std::string loop;  ///< In a diagram, where it is broken: "y2", or "y2 with y1 open".
  NamedValues at;    ///< As for a goal.
};

struct GainCrossover {
  double frequency_rad_s = 0;
  double phase_margin_deg = 0;  ///< In (-180, 180].
};

struct PhaseCrossover {
  double frequency_rad_s = 0;
  double gain_margin = 0;  ///< The factor on the loop gain that puts this point on -1.
};

/// Figures of the output after a unit step. One that does not apply is unset.
struct StepFigures {
  double peak = 0;  ///< The largest size of the output.
  std::optional<double> overshoot_percent;
  std::optional<double> rise_time_s;
  std::optional<double> settling_time_s;
  std::optional<double> ie;   ///< The integral of the error.
  std::optional<double> iae;  ///< The integral of its size.
  bool estimated = false;     ///< From frequency data, by inverse transform.
};

/// One plant's loop. An unset margin is unlimited. For MIMO, the gain, phase and delay margins are
/// the worst of breaking one loop at a time, at any input or output.
struct PlantResult {
  std::string name;
  bool stable = false;        ///< Shown to be internally stable.
  bool inconclusive = false;  ///< Neither stability nor instability could be shown.
  std::string reason;         ///< Why it is not `stable`.
  double peak_s = 0;
  double peak_t = 0;
  double modulus_margin = 0;
  std::optional<double> gain_margin_up;    ///< A ratio above 1.
  std::optional<double> gain_margin_down;  ///< A ratio below 1.
  std::optional<double> phase_margin_deg;  ///< The smallest in size, with its sign.
  std::optional<double> crossover_rad_s;   ///< Where that phase margin is taken.
  std::optional<double> bandwidth_rad_s;   ///< Where the loop gain first falls through 1.
  std::optional<double> delay_margin_s;
  double disk_margin =
      0;  ///< Balanced; for MIMO, all loops at once, the worse of input and output.
  double loop_disk_margin = 0;  ///< One loop at a time. Equals `disk_margin` for SISO.
  std::vector<GainCrossover> gain_crossovers;
  std::vector<PhaseCrossover> phase_crossovers;
  std::optional<int> integrators;     ///< For data: what the count assumed.
  std::optional<int> unstable_poles;  ///< For data: what the count assumed.
  std::optional<StepFigures> setpoint_step;
  std::optional<StepFigures> load_step;  ///< At the plant's input.
  std::string step_note;                 ///< Why a step is left out.
  std::string experiment;                ///< If `inconclusive`, the measurement that would decide.
  bool sign_unknown = false;             ///< The data does not tell the sign of the plant's gain.
  std::optional<double> noise_gain;      ///< The peak of KS: from noise to the control.
  NamedValues at;                        ///< Where in the box it lies; empty without ranges.
  int origin = 0;  ///< Which of the problem's plants it is, once their files are read.
};

/// A diagram's loop, broken at one signal with all others closed but those that are `open`.
struct LoopResult {
  std::string at;
  std::vector<std::string> open;
  std::vector<PlantResult> plants;  ///< Its margins on each; without steps.
};

/// What `tune` and `check` return. Every figure comes from the verifier.
struct Result {
  Status status = Status::kUnstable;
  std::string method;  ///< "check" when nothing was tuned.
  std::uint64_t seed = 0;
  double seconds = 0;
  std::optional<double> gamma;        ///< The worst soft goal; unset without one, or unless stable.
  std::optional<double> lower_bound;  ///< Proved: no controller of the structure has a lower gamma.
  std::optional<double> upper_bound;  ///< The same for a maximised figure.
  std::vector<std::string> proof;     ///< How a bound was got, and what it assumes.
  Maximize maximized = Maximize::kNothing;
  std::optional<double> maximized_value;
  Controller controller;
  std::vector<GoalResult> goals;  ///< In the problem's order.
  std::vector<MarginResult> margins;
  std::vector<PlantResult> plants;
  std::vector<std::string> warnings;
  std::vector<std::string> assumptions;
  /// The method's own figures, such as the linear margin of `lp`. These are not verified.
  std::vector<std::pair<std::string, double>> details;
  std::vector<double> trace;  ///< The method's own objective, step by step.
  /// Nothing limits the maximised figure, so the gains are arbitrary and the status is `kUnmet`.
  bool unbounded = false;
  Ending ending = Ending::kNoSearch;
  /// The method's own trouble, which has no bearing on the status. It is among `warnings` too.
  std::vector<std::string> trouble;
  /// Empty unless the loop is stable by very little: where, and which goal would prevent that. It
  /// is among `warnings` too.
  std::string fragility;
  std::vector<BlockResult> blocks;  ///< Of a problem with blocks, whose `controller` is the whole.
  /// Of a diagram: at each input and measurement of the plant, then those that goals name.
  std::vector<LoopResult> loops;
  /// Of a problem with ranges, whose `plants` are then the middle of the box and its worst cases.
  std::optional<BoxResult> box;

  /// By status, then by the plants that fail, then by the objective or the worst limit.
  [[nodiscard]] bool is_better_than(const Result& other) const;
  /// False if the gains are only where the search happened to stop.
  [[nodiscard]] bool is_proposal() const;
};

}  // namespace loopwright
