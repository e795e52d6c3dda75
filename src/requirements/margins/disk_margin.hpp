#pragma once

#include <vector>

#include "problem/closed_loop.hpp"

/// The multiloop disk margin is 1 / the peak of mu(S - I/2) for a diagonal complex perturbation.
/// Every figure here is an upper bound on mu, so the margin is guaranteed.
namespace loopwright::internal {

/// The least norm of D M D^-1 found over positive diagonal D, starting from the D that minimises
/// its Frobenius norm.
double scaled_norm(lti::CMatrix M, int steps);

/// Appends, for each point, a quick bound on the worse of input and output.
void append_disk_bounds(const LoopSeries& loop, std::vector<double>& bounds);

/// The peak of the tight bound, given the quick one at each frequency of the sweep.
Peaks multiloop_disk_peak(const ClosedLoop& loop, const Sweep& sweep, std::vector<double> bounds);

}  // namespace loopwright::internal
