#pragma once

#include "loopwright/problem.hpp"

namespace loopwright::internal {

/// The loop under `measured_with` was stable, which tells the plant's unstable poles. Sets them if
/// the user has not, and throws `InputError` if the data and what is declared contradict it.
void check_old_loop(Plant& plant, double T);

}  // namespace loopwright::internal
