#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "numeric/series.hpp"

namespace loopwright::lti {

/// f(x) = prod(x - root) / prod(x - pole), with real coefficients and as many roots as poles. It is
/// known by its poles and its values; a root may cancel a pole.
struct SecularEquation {
  std::vector<Complex> poles;  ///< In exact conjugate pairs.
  std::function<Series(std::span<const Complex> x)> values;
};

/// All roots, in exact conjugate pairs, by the simultaneous iteration of Boersch-Supan from the
/// poles. It is of third order, and leaves a root alone after a step under `tolerance` of its size.
/// Unset if it does not converge.
std::optional<std::vector<Complex>> secular_roots(const SecularEquation& equation,
                                                  double tolerance);

/// The radius of discs round these estimates that hold all the roots, as many in each connected
/// group as it has discs. Infinite if that cannot be shown.
double inclusion_radius(const SecularEquation& equation, const std::vector<Complex>& roots);

}  // namespace loopwright::lti
