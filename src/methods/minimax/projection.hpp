#pragma once

#include <Eigen/Core>

namespace loopwright::internal::minimax {

struct Projection {
  Eigen::VectorXd point;
  Eigen::VectorXd multipliers;  ///< point = target - normals * multipliers
  bool solved = false;
};

/// The point y nearest to `target` with normals^T y <= limits, one constraint a column, by the dual
/// active-set method of Goldfarb and Idnani. Its cost follows the active constraints, of which a
/// minimax step has few.
Projection project(const Eigen::VectorXd& target, const Eigen::MatrixXd& normals,
                   const Eigen::VectorXd& limits);

}  // namespace loopwright::internal::minimax
