#pragma once

#include "methods/task.hpp"

namespace loopwright::internal::bounds {

struct Proof {
  /// No controller of the structure gets under this: gamma, or 1 / the maximised figure.
  std::optional<double> level;
  bool impossible = false;         ///< The hard goals cannot be met, at least within a stated box.
  std::vector<std::string> steps;  ///< For `Result::proof`.
};

/// With `Options::prove`, the best bound to be had; a better controller found on the way replaces
/// `best`. Without, only the quick limits from unstable poles, zeros and delays on unmet goals.
Proof prove(const Task& task, Proposal& best);

}  // namespace loopwright::internal::bounds
