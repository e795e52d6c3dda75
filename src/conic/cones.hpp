#pragma once

#include <Eigen/Core>

#include "conic/conic.hpp"

/// The Jordan algebra of a product of cones. A symmetric matrix is held as its lower triangle with
/// the entries off the diagonal times sqrt(2), so that every inner product is the plain one.
namespace loopwright::conic {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// One cone's rows in a long vector. Never `kZero`.
struct Part {
  Cone cone;
  Index first;
  Index rows;
};
using Parts = std::vector<Part>;

inline Index triangle(Index order) { return order * (order + 1) / 2; }
inline Index order_of(Index rows) {
  return static_cast<Index>(std::sqrt(2.0 * static_cast<double>(rows)));
}
/// 1 on the diagonal and sqrt(2) off it.
VectorXd triangle_weights(Index rows);
MatrixXd unpack(const Eigen::Ref<const VectorXd>& packed);
VectorXd pack(const MatrixXd& symmetric);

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
  /// 1 / the longest step from lambda along `direction` that stays in the cones; 0 if unlimited.
  [[nodiscard]] double inverse_step(VectorXd direction) const;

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
