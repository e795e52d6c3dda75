#pragma once

#include <functional>
#include <string>
#include <variant>

#include "methods/ccl/matrices.hpp"
#include "problem/blocks/structure.hpp"

namespace loopwright::internal::ccl {

/// Lemma 1: a controller as a fixed system around one full block K of free numbers.
struct Extraction {
  /// (y, v) -> (u, q), in x. Closing v = K q leaves the controller from y to u.
  Realisation frame;
  /// The structure's parameters for a block K.
  std::function<Values(const MatrixXd& K)> parameters;
};

/// Or the reason that the structure is not a full block.
std::variant<Extraction, std::string> extract(const Structure& structure, const Setup& setup);

/// The same system in the variable x / (1 + T x / 2), which takes a sampled system to a continuous
/// one with the same norm and stability; -T takes it back. Not finite for a pole at z = -1.
Realisation bilinear(const Realisation& system, double T);

}  // namespace loopwright::internal::ccl
