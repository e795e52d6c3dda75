#pragma once

#include <functional>
#include <vector>

#include "problem/setup.hpp"

namespace loopwright::internal {

/// All that a block knows of the problem round it.
struct BlockContext {
  int outputs = 1;  ///< Of the block: the controls, for a single loop.
  int inputs = 1;
  double sample_time = 0;
  Band band;                             ///< See `Setup::band`.
  double data_end = lti::kInfinity;      ///< The highest frequency that all data vouches for.
  bool sees_reference = false;           ///< A goal tells the reference from the measurement.
  bool maximises = false;                ///< A figure is, if the controller has integral action.
  bool limits_high_frequencies = false;  ///< A goal holds down the gain from noise to the control.
  bool strictly_proper = false;          ///< Types "ss" and "tf" get no feedthrough.
  /// Of the plants, in rad/s, the most prominent first. Found only when a notch asks.
  std::function<std::vector<double>()> resonances = [] { return std::vector<double>(); };
  int relative_degree =
      1;  ///< The least of the plants: so many ideal derivatives keep the loop proper.
};

/// The context of the one controller of a single loop.
BlockContext context_of(const Setup& setup);

}  // namespace loopwright::internal
