#pragma once

#include "conic/conic.hpp"
#include "conic/packed.hpp"

/// The Jordan algebra of a product of cones.
namespace loopwright::conic {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// One cone's rows in a long vector. Never `kZero`.
struct Part {
  Cone cone;
  Index first;
  Index rows;
};
using Parts = std::vector<Part>;

/// Negative outside the cone.
double least_eigenvalue(const Part& part, const VectorXd& v);
double least_eigenvalue(const Parts& parts, const VectorXd& v);
VectorXd identity(const Parts& parts, Index rows);
VectorXd jordan_product(const Parts& parts, const VectorXd& u, const VectorXd& v);

/// The Nesterov-Todd scaling of a pair inside the cones: W^-T s = W z = lambda.
class Scaling {
 public:
  explicit Scaling(const Parts& parts) : parts_(&parts) {}

  /// False if rounding has put s or z on the boundary.
  bool update(const VectorXd& s, const VectorXd& z);
  [[nodiscard]] const VectorXd& lambda() const { return lambda_; }

  /// Applies W^-T to each column.
  void scale_primal(RowMatrix& columns) const;
  /// W^-1 v
  [[nodiscard]] VectorXd unscale_dual(VectorXd v) const;
  /// The u with lambda o u = v.
  [[nodiscard]] VectorXd divide(VectorXd v) const;
  /// 1 / the longest step from lambda along `direction` that stays in the cones, or `least` if
  /// that is more.
  [[nodiscard]] double inverse_step(VectorXd direction, double least) const;

 private:
  bool update_second_order(const Part& part, const VectorXd& s, const VectorXd& z);
  bool update_semidefinite(const Part& part, const VectorXd& s, const VectorXd& z);

  const Parts* parts_;
  VectorXd lambda_;
  VectorXd w_;                     ///< Linear: 1 / W. Second-order: the unit scaling point.
  VectorXd eta_;                   ///< Second-order, at its first row: 1 / the scale of W.
  std::vector<MatrixXd> factors_;  ///< Each semidefinite cone's F, with W^-T S = F S F'.
  std::vector<VectorXd> spectra_;  ///< The diagonal of its lambda.
};

}  // namespace loopwright::conic
