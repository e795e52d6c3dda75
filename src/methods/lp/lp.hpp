#pragma once

#include "methods/method.hpp"

/// Karimi, Kunze and Longchamp, "Robust controller design by linear programming with application to
/// a double-axis positioning system", Control Engineering Practice 15 (2007). Equation numbers in
/// this folder are theirs.
///
/// When K is linear in its parameters, so is each point of the Nyquist curve L = G K, and keeping
/// that curve on one side of a line is a linear constraint.
namespace loopwright::internal::lp {

Method method();

/// The line from which the task's linear margin is measured.
MarginLine margin_line(const Task& task);

}  // namespace loopwright::internal::lp
