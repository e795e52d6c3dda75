#pragma once

#include "identify/prediction_error.hpp"

/// Which samples of an output a fit may rely on.
namespace loopwright::identification {

/// The least variance of the output's noise: from its quantisation, and from what no model should
/// be asked to explain.
double variance_floor(const Output& output);

/// Samples so far from their neighbours that they would wreck even a first fit.
std::vector<bool> gross_outliers(const Output& output);

/// Lone samples that a model of the others misses by far more than the rest. `estimator` must hold
/// all the output's samples.
std::vector<bool> wild_samples(const Estimator& estimator, const Model& model);

/// The samples that, with this delay, may answer to moves of the input from before their segment.
std::vector<bool> heads_of(const Record& record, const Output& output, double delay);
/// Those for the model's delay, if it misses them.
std::vector<bool> unexplained_heads(const Estimator& estimator, const Model& model,
                                    const std::vector<bool>& wild);

}  // namespace loopwright::identification
