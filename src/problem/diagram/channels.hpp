#pragma once

#include "loopwright/problem.hpp"
#include "problem/diagram/wiring.hpp"

namespace loopwright::internal {

/// Turns a goal's `from` and `to` into weights on Tzw that pick those channels of a generalised
/// plant. `channels` names w and z. Throws `InputError`.
void select_channels(Goal& goal, const PlantSignals& channels);

}  // namespace loopwright::internal
