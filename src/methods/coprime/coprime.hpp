#pragma once

#include "methods/method.hpp"

/// Nicoletti and Karimi, "Designing robust controllers with optimal H-infinity performance using
/// frequency-domain data". With G = N / M and K = X / Y in stable factors and psi = N X + M Y,
///
///   minimise gamma   subject to   |F| |weighted numerators| <= gamma Re(F psi)
///
/// at each frequency of each plant. F = 1 is the convex problem (14); a stable multiplier F of
/// rising order, (15) and (34), removes what that gives away.
namespace loopwright::internal::coprime {

Method method();

}  // namespace loopwright::internal::coprime
