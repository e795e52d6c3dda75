#pragma once

#include "lti/step_transform.hpp"
#include "requirements/requirement.hpp"
#include "requirements/steps/estimate.hpp"

namespace loopwright::internal {

/// One entry of a goal's map after a unit step, as the verifier has it.
struct ExactStep {
  std::span<const double> time;
  const lti::StepSignal& signal;
  double sample_time;
  /// What a percent is of, over all steps on this output: the largest final value, or, if that is
  /// under 1 % of it, the largest peak.
  double scale;
};

/// A smooth candidate for a measure's value in a search. The value is the largest of them.
struct StepPiece {
  double value = 0;
  double time = 0;  ///< Tells the pieces of one signal apart.
  std::vector<StepEstimate::Partial> partials;
  bool is_barrier = false;  ///< It warns of a jump of the value, and is not the value.
};

/// A measure of the unit step. For a matrix it is the worst over its entries.
struct StepMeasure {
  enum class Settles : std::uint8_t { kAnywhere, kAtZero, kOffZero };

  /// Where a signal must settle for the measure to be finite. With `kOffZero`, the entries that
  /// settle at 0 are left out.
  Settles settles;
  double (*exact)(const ExactStep& step);  ///< Not a number if a faint, slow tail hides it.
  /// `scale` is that of `ExactStep`.
  void (*estimate)(const StepEstimate& steps, int signal, const StepPiece& scale,
                   std::vector<StepPiece>& pieces);
  double floor = 0;  ///< Added to a value that may be 0, before its logarithm is taken.
  /// In a search, motion under this share of a signal is rest: a tenth of the settling band.
  double rest = 1e-3;
};

std::unique_ptr<Requirement> make_step_goal(const Setup& setup, Statement statement,
                                            StepMeasure measure);

/// The local maxima of sign * (error + offset) that reach `least`, between the times too.
std::vector<StepPiece> step_maxima(const StepEstimate& steps, int signal, double sign,
                                   double offset, double least);
/// Those of the signal's size that are near its peak.
std::vector<StepPiece> size_maxima(const StepEstimate& steps, int signal);
/// Adds `factor` times the partial derivatives of `part`.
void add_partials(StepPiece& piece, double factor, const StepPiece& part);

}  // namespace loopwright::internal
