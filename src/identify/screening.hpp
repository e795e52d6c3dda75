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

/// The samples that answer to inputs from before their segment, if the model misses them.
std::vector<bool> unexplained_heads(const Estimator& estimator, const Model& model,
                                    const std::vector<bool>& wild);

}  // namespace loopwright::identification
