#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::lp {

/// How the loop behaves as w tends to 0, which decides where its Nyquist curve comes from.
struct Origin {
  double sign = 1;      ///< Of the plants' gain; the controller's integral gain needs the same.
  int integrators = 0;  ///< Of plant and controller together; the most over the plants.
  IntegralAction action;
};

Origin origin_of(const Task& task);

/// Why a curve that keeps to the lines would not show this loop to be stable, or why its controller
/// cannot be tuned from that curve.
std::optional<std::string> obstacle(const Task& task);

}  // namespace loopwright::internal::lp
