#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/require.hpp"
#include "requirements/curve.hpp"
#include "requirements/margins/margin_sweep.hpp"

/// Goals, margins and the figure to maximise are all requirements. Each kind has its own file and a
/// line in the table of kinds.cpp; see docs/architecture.md.
namespace loopwright::internal {

/// What the problem says of one requirement.
struct Statement {
  std::string kind;  ///< Its name in the table.
  std::string name;
  bool is_minimum = false;  ///< A larger value is better.
  std::optional<double>
      limit;  ///< Set: hard. Unset: minimised with the other soft goals, or maximised.
  std::optional<std::size_t> goal;  ///< In `Setup::goals`, if it is one of those.
  Source source;
  std::size_t opening = 0;                 ///< It holds on the scenarios of this one alone.
  std::optional<std::size_t> signal_loop;  ///< In `Setup::loops`, for a margin of a diagram.
  std::optional<std::size_t> point;        ///< See `LoopGoal`.

  [[nodiscard]] bool holds_on(const Scenario& plant) const {
    return opening == plant.opening && point.value_or(plant.point) == plant.point &&
           !plant.is_stand_in;
  }
};

/// What the verifier has found of one loop before it turns to the requirements.
struct LoopAnalysis {
  const Setup& setup;
  const ClosedLoop& closed;
  const Sweep& sweep;
  const Stability& stability;
  std::span<const Peaks> peaks;  ///< Of each of the setup's goals that is a peak, and then of S.
  const PlantResult& result;     ///< With the margins that were wanted.
  MarginSweep::Frequencies frequencies;
};

/// A requirement's exact value on one loop.
struct Finding {
  double value = 0;
  double frequency = 0;  ///< Where it is taken, in rad/s; NaN if at none.
  std::string note;      ///< Why it is infinite.
  bool estimated = false;
};

class Requirement : public Statement {
 public:
  explicit Requirement(Statement statement) : Statement(std::move(statement)) {}
  Requirement(const Requirement&) = delete;
  Requirement& operator=(const Requirement&) = delete;
  virtual ~Requirement() = default;

  /// For the verifier: the margins that `examine` reads, and the value.
  virtual void want(WantedMargins& /*wanted*/) const {}
  [[nodiscard]] virtual Finding examine(const LoopAnalysis& loop) const = 0;

  /// For a search: gains whose peaks stand for it, beyond those in `Setup::goals`; and any other
  /// rows. A soft row is the logarithm of what is minimised, and a hard row is 0 at the limit.
  virtual void add_gains(const Setup& /*setup*/, std::vector<LoopGoal>& /*goals*/) const {}
  virtual void add_rows(const Curve& /*curve*/, bool /*hard*/, Evaluation& /*out*/) const {}
  /// Set if the rows only estimate the value: the row that this exact value stands for. The search
  /// then corrects its `Calibration`.
  [[nodiscard]] virtual std::optional<double> exact_row(double /*value*/) const { return {}; }
  /// Why the value is infinite under every controller that is like this generic one.
  [[nodiscard]] virtual std::optional<std::string> obstacle(const Setup& /*setup*/,
                                                            const Candidate& /*generic*/) const {
    return {};
  }
};

using Requirements = std::vector<std::unique_ptr<const Requirement>>;

/// Throws `InputError` if the requirement makes no sense for this problem.
using MakeRequirement = std::unique_ptr<Requirement>(const Setup& setup, Statement statement);

}  // namespace loopwright::internal
