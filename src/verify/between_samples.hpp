#pragma once

#include <vector>

#include "lti/model.hpp"
#include "problem/measured.hpp"
#include "verify/winding.hpp"

namespace loopwright::internal {

/// Rising frequencies between the samples, around each pole and zero of K that is too lightly
/// damped for the samples to resolve. Goals on data are judged at the samples and at these, so a
/// controller cannot hide a peak between two samples. Usually empty.
std::vector<double> unresolved_frequencies(const Measured& plant, const lti::Model& K);

/// How many unstable closed-loop poles the interpolated curve misses at a narrow resonance, over
/// the dampings and residues that fit the samples. Negative if it shows poles that are not there.
struct MissedPoles {
  int least = 0, most = 0;
};
MissedPoles missed_poles(const Measured& plant, const NarrowResonance& resonance,
                         const WindingLoop& interpolated, const Contour& contour);

/// Frequencies across each narrow resonance, with the response that its skirts imply there.
std::vector<std::pair<double, lti::Gain>> implied_responses(const Measured& plant);

}  // namespace loopwright::internal
