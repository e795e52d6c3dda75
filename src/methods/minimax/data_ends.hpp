#pragma once

#include "requirements/curve.hpp"

namespace loopwright::internal::minimax {

/// Hard rows that keep the loop gain well under 1 from the last sample of data on, and at least
/// `head_gain` at the first if the loop has `integrators`, so that the data can decide stability.
void add_data_end_sites(const Curve& curve, const lti::Model& K, int integrators, double head_gain,
                        Evaluation& out);

/// The integrators in the weakest direction of a loop on data, from its slope far below the data. A
/// diagram may cancel the plant's with a derivative, or leave a direction without any gain.
int loop_integrators(const Curve& curve);

}  // namespace loopwright::internal::minimax
