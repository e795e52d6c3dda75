#pragma once

#include "methods/method.hpp"

/// Ibaraki and Tomizuka, "H-infinity optimization of fixed structure controllers". Equation numbers
/// in this folder are that paper's.
namespace loopwright::internal::ccl {

Method method();

}  // namespace loopwright::internal::ccl
