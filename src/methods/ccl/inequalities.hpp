#pragma once

#include "conic/conic.hpp"
#include "methods/ccl/static_plant.hpp"

namespace loopwright::internal::ccl {

/// A plant in the state coordinates in which the pair of Theorem 1 is X = Y = diag(sigma). The
/// iteration does not depend on coordinates, and these keep every step well scaled.
struct Iterate {
  StaticPlant plant;
  VectorXd sigma;
  double objective = 0;  ///< Of the step (20) that led here; at least twice the number of states.

  /// trace(X Y) - n, which Lemma 2 wants at 0.
  [[nodiscard]] double gap() const {
    return sigma.squaredNorm() - static_cast<double>(sigma.size());
  }
};

/// Solves (20), linearised at `from`, under (14) to (16). Unset if the solver finds no solution.
std::optional<Iterate> linearised_step(const Iterate& from, double gamma,
                                       const conic::Options& options);

struct LeastLevel {
  double level = 0;
  std::optional<double> bound;    ///< From the dual, if the solver converged.
  std::optional<Iterate> scaled;  ///< By the X and Y found.
};

/// The least gamma under (14) to (16) alone, which is the full-order optimum; scaled for about
/// `gamma`. A `price` on the size of X and Y keeps them finite, but only 0 gives a true bound.
LeastLevel least_level(const Iterate& from, double gamma, double price,
                       const conic::Options& options);

/// The K that meets (21) best, for the closed-loop Lyapunov matrix diag(lyapunov).
std::optional<MatrixXd> recover_gain(const StaticPlant& plant, const VectorXd& lyapunov,
                                     double gamma, const conic::Options& options);

}  // namespace loopwright::internal::ccl
