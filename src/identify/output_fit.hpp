#pragma once

#include "identify/feedback.hpp"

namespace loopwright::identification {

/// The model of one output, with all that was learnt on the way to it.
struct OutputFit {
  Estimator estimator;  ///< On the samples that were used.
  Model model;          ///< Its criterion is infinite if nothing could be fitted.
  std::vector<Model> rivals;
  Feedback feedback;
  std::ptrdiff_t wild = 0;  ///< Samples left out as wild.
};

/// The record must outlive the fit.
OutputFit fit_output(const Record& record, const Output& output, std::optional<int> integrators);

}  // namespace loopwright::identification
