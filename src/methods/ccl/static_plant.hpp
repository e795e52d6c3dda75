#pragma once

#include "methods/ccl/extraction.hpp"
#include "problem/weighted_plant.hpp"

namespace loopwright::internal::ccl {

/// The extended plant (13) in continuous time, without D22.
struct StaticPlant {
  MatrixXd A, B1, B2, C1, C2, D11, D12, D21;

  [[nodiscard]] Index states() const { return A.rows(); }
  /// The transposed plant, for which (14) is this one's (15).
  [[nodiscard]] StaticPlant dual() const;
  /// In the states `forward` x; `back` is the inverse of `forward`.
  [[nodiscard]] StaticPlant transformed(const MatrixXd& forward, const MatrixXd& back) const;
  /// With w and z scaled alike, so that a norm of `gamma` becomes 1.
  [[nodiscard]] StaticPlant at_level(double gamma) const;
};

/// Problem (12) in even units, with the way back.
struct StaticProblem {
  StaticPlant plant;
  double typical_gamma = 1;  ///< A first guess, in the goal's units.
  MatrixXd D22;
  VectorXd control_scale, measurement_scale;

  /// The block of the extraction that does what K does to `plant`.
  [[nodiscard]] MatrixXd block(const MatrixXd& K) const;
};

/// Figure 2: moves the frame into the plant. Unset if a pole at z = -1 leaves no continuous form.
std::optional<StaticProblem> static_problem(const WeightedPlant& weighted, const Realisation& frame,
                                            const Setup& setup);

}  // namespace loopwright::internal::ccl
