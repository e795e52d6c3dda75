#pragma once

#include "methods/method.hpp"

/// Galdos, Karimi and Longchamp, "RST controller design by convex optimization using
/// frequency-domain data". For a controller that is linear in its parameters and a desired open
/// loop Ld,
///
///   minimise gamma   subject to   |weighted numerators| |1 + Ld| <= gamma Re((1 + Ld)* (1 + L))
///
/// at each frequency of each plant, (22) and (23), with 1 in place of gamma for the hard goals.
namespace loopwright::internal::nyquist {

Method method();

}  // namespace loopwright::internal::nyquist
