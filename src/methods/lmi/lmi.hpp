#pragma once

#include "methods/method.hpp"

/// M. Saeki, "Fixed structure PID controller design for standard H-infinity control problem", IFAC
/// World Congress, 2005. Equation numbers in this folder are that paper's.
namespace loopwright::internal::lmi {

Method method();

/// True if the method's table constrains the gains, which no other method would honour.
bool constrains_gains(const Settings& settings);

}  // namespace loopwright::internal::lmi
