#pragma once

#include <functional>
#include <span>
#include <vector>

namespace loopwright::lti {

/// An integral as the sum of weights[k] f(nodes[k]).
struct Quadrature {
  std::vector<double> nodes;  ///< Rising.
  std::vector<double> weights;
  double value = 0;
  double error = 0;  ///< An estimate, which is far too high where f is smooth.
};

/// Writes f at each of some rising points.
using BatchFunction = std::function<void(std::span<const double> x, std::span<double> f)>;

/// The integral of f >= 0 from the first of some rising, positive breakpoints to the last, by
/// Gauss-Kronrod rules of 3 and 7 points in log x. Intervals are halved until the error is under
/// `tolerance` times the value, or there are `most` of them.
Quadrature integrate(const BatchFunction& f, std::span<const double> breakpoints, double tolerance,
                     std::size_t most);

}  // namespace loopwright::lti
