#pragma once

#include "problem/goal.hpp"

/// A goal's gain over the plants (I + r Delta) G with |Delta| <= 1, at one frequency. With T the
/// nominal complementary sensitivity, all these loops are stable if the nominal one is and
/// r |T| < 1 everywhere; the gain is infinite where that fails.
namespace loopwright::internal {

/// SISO: the plant of the disc on which the gain is largest. Unset if the gain is infinite.
std::optional<PlantSample> worst_plant(const LoopGoal& goal, const Loop& loop,
                                       std::span<const CMatrix> weights);

/// A real function of the controller, with d value = Re sum_ij (K_ij dK_ij + F_ij dF_ij).
struct Differentiable {
  double value = 0;
  ControllerSample derivative;  ///< Empty where it is zero or was not asked for.
};

/// Any size: an upper bound on the gain. Each map M becomes M + r A Delta (I + r T Delta)^-1 B for
/// two nominal maps A and B, so its weighted gain grows by at most r |W A| |B| / (1 - r |T|).
Differentiable robust_bound(const LoopGoal& goal, const Loop& loop,
                            std::span<const CMatrix> weights, bool differentiate);

}  // namespace loopwright::internal
