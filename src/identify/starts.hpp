#pragma once

#include "identify/prediction_error.hpp"

/// Starting values for the prediction-error method, which has many local minima.
namespace loopwright::identification {

/// The best terms of the `count` best simple families (lag, integrator, mass, integrator with lag,
/// resonance, double lag) over a grid of speeds and delays. Then the best of the other sign, and of
/// a much shorter delay, since an input that swings makes those hard to tell. `target` goes with
/// the output's samples.
std::vector<Term> scan_terms(const Estimator& estimator, std::size_t input, const VectorXd& target,
                             const Noise& noise, std::size_t count);

/// The one resonance that explains most of what a model has left.
struct Mode {
  Complex pole;
  double chi_square = 0;
};
Mode scan_modes(const Estimator& estimator, const Model& model, std::size_t input,
                const VectorXd& innovations);

}  // namespace loopwright::identification
