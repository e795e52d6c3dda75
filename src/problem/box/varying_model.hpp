#pragma once

#include <optional>
#include <span>
#include <vector>

#include "loopwright/problem.hpp"
#include "lti/program.hpp"
#include "numeric/cmatrix.hpp"

namespace loopwright::internal {

/// A formula whose parameters are ranges.
struct VaryingFormula {
  VaryingFormula(const Expression& formula, lti::Grammar grammar, std::span<const Range> all = {});

  /// `x` has a value for each range.
  [[nodiscard]] lti::Complex value(const lti::Variables& at, std::span<const double> x) const;
  [[nodiscard]] bool uses_z() const { return (program.tape.back().holds & lti::kHoldsZ) != 0; }

  lti::Formula::Program program;  ///< Its parameters' indices are those of the ranges.
};

/// A model as it is written, which can be evaluated anywhere in the box without being built.
struct VaryingModel {
  struct Entry {
    int matrix = 0;  ///< A is 0.
    int row = 0;
    int column = 0;
    VaryingFormula formula;
  };

  /// Of a plant that is valid in the middle of the box. Unset for data, a generalised plant, or
  /// names inside ss(...).
  static std::optional<VaryingModel> of(const Plant& plant, std::span<const Range> ranges,
                                        double sample_time);

  /// The response; behind a hold, without its aliases.
  [[nodiscard]] lti::CMatrix estimate(const lti::Point& at, std::span<const double> x) const;

  int rows = 0;
  int columns = 0;
  std::vector<VaryingFormula> transfers;  ///< By rows; empty for a state space.
  std::vector<lti::CMatrix> matrices;     ///< A, B, C and D, but for `entries`.
  std::vector<Entry> entries;
  bool is_discrete = false;  ///< Of the state space.
  double fixed_delay = 0;
  std::optional<VaryingFormula> delay;
};

}  // namespace loopwright::internal
