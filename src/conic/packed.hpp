#pragma once

#include <Eigen/Core>

/// Symmetric matrices as their lower triangles, column by column, with the entries off the diagonal
/// times sqrt(2), so that every inner product is the plain one.
namespace loopwright::conic {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline Index triangle(Index order) { return order * (order + 1) / 2; }
inline Index order_of(Index rows) {
  return static_cast<Index>(std::sqrt(2.0 * static_cast<double>(rows)));
}

/// Multiplies each entry (i, j) by f(i, j).
template <typename Function>
void scale_entries(Eigen::Ref<VectorXd> packed, const Function& f) {
  const Index n = order_of(packed.size());
  for (Index j = 0, k = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) packed[k++] *= f(i, j);
  }
}

/// 1 on the diagonal and sqrt(2) off it.
VectorXd triangle_weights(Index rows);
MatrixXd unpack(const Eigen::Ref<const VectorXd>& packed);
/// Of the symmetric part.
VectorXd pack(const MatrixXd& square);

/// Whether S + shift I is positive definite. Far cheaper than an eigenvalue.
bool is_definite(const Eigen::Ref<const VectorXd>& S, double shift);

/// Replaces each S by F S F', for `count` of them that are the columns of a block stored by rows.
void congruence(const MatrixXd& F, double* block, Index count);

}  // namespace loopwright::conic
