#pragma once

#include "lti/model.hpp"
#include "measured/measured.hpp"

namespace loopwright::internal {

/// A resonance counts as at least this damped, so that a finite grid resolves it.
inline constexpr double kLeastSampledDamping = 1e-6;

/// Rising frequencies between the samples, around each pole and zero of K that is too lightly
/// damped for the samples to resolve. Goals on data are judged at the samples and at these, so a
/// controller cannot hide a peak between two samples. Usually empty.
std::vector<double> unresolved_frequencies(const Measured& plant, const lti::Model& K);

/// Frequencies across each narrow resonance, with the response that its skirts imply there.
std::vector<std::pair<double, lti::CMatrix>> implied_responses(const Measured& plant);

/// The curve through the samples that has this pole and is otherwise straight between them.
lti::CMatrix resonant_response(const Measured& plant, lti::Complex pole,
                               const lti::CMatrix& residue, double w);

}  // namespace loopwright::internal
