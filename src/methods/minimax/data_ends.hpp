#pragma once

#include "requirements/curve.hpp"

namespace loopwright::internal::minimax {

/// Hard rows that keep the loop gain well under 1 from the last sample of data on, and at least
/// `head_gain` at the first if the loop has `integrators`, so that the data can decide stability.
void add_data_end_sites(const Curve& curve, const lti::Model& K, int integrators, double head_gain,
                        Evaluation& out);

}  // namespace loopwright::internal::minimax
