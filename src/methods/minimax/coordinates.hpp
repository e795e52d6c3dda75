#pragma once

#include <Eigen/Core>

#include "methods/minimax/minimax_problem.hpp"

namespace loopwright::internal::minimax {

/// The parameters that a local search moves. One whose bounds exclude 0 moves by its logarithm.
class Coordinates {
 public:
  /// The problem must outlive this.
  explicit Coordinates(const MinimaxProblem& problem);

  [[nodiscard]] Eigen::Index size() const { return std::ssize(free_); }
  /// Of coordinate k, among the structure's parameters.
  [[nodiscard]] std::size_t index(Eigen::Index k) const { return free_[k]; }
  /// The derivative of that parameter by its coordinate.
  [[nodiscard]] double slope(Eigen::Index k, const Values& theta) const {
    return logarithmic_[k] ? theta[free_[k]] : 1;
  }
  /// From a gradient by every parameter.
  [[nodiscard]] Eigen::VectorXd gradient(const Values& by_parameter, const Values& theta) const;
  /// Kept within the bounds.
  [[nodiscard]] Values moved(Values theta, const Eigen::VectorXd& change) const;
  /// How far coordinate k may fall and rise: up to 0, and from 0 on. Either may be infinite.
  [[nodiscard]] std::pair<double, double> room(Eigen::Index k, const Values& theta) const;
  /// The matrix of `MinimaxProblem::metric`, with this share added to its diagonal, since it is
  /// blind to some directions.
  [[nodiscard]] Eigen::MatrixXd metric(const std::vector<Values>& vectors, const Values& theta,
                                       double damping) const;

 private:
  const Structure* structure_;
  std::vector<std::size_t> free_;
  std::vector<bool> logarithmic_;
};

}  // namespace loopwright::internal::minimax
