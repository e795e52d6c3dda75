#pragma once

#include <optional>
#include <vector>

#include "lti/model.hpp"

/// The poles of a loop round a model of any size, with no reduced model.
namespace loopwright::lti {

/// Whether the model has so many states that a loop round it should not be factored: a dense
/// eigenvalue problem then costs more than all else that is done with the loop.
bool is_large(const Model& G);

/// The poles of the loop u = -K y, hidden modes included, as values of x in exact conjugate pairs.
/// Unset unless both models have realisations and the loop is well posed.
///
/// For a small G they are the eigenvalues of the closed loop's A. A large G is used only through
/// its poles and its response, which rest on the one decomposition that was made with it: the roots
/// of det(I + G K) prod(x - open-loop pole) are followed from the open loop's poles, at O(n^2) in
/// all. No mode is left out. Where that does not converge, the eigenvalues are taken after all.
std::optional<std::vector<Complex>> loop_poles(const Model& G, const Model& K);

/// The same, but followed roots are returned only if Gerschgorin's theorem puts all the true ones
/// within `kEnclosure` of them, as a share of the largest.
std::optional<std::vector<Complex>> enclosed_loop_poles(const Model& G, const Model& K);
inline constexpr double kEnclosure = 1e-8;

/// The model itself if it has a realisation, and else with Pade all-passes for its delays.
Model with_realisation(const Model& model, int pade_order);

/// About what `loop_poles` takes, in microseconds, for a search's budget.
double loop_poles_work(const Model& G, std::size_t poles);

}  // namespace loopwright::lti
