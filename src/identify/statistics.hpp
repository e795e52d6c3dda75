#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

/// Least squares on Gram matrices, and medians.
namespace loopwright::identification {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
/// A row a sample.
using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Z^T Z.
MatrixXd gram_of(const Rows& Z);

/// Goodnight's sweep of the first `count` columns of a Gram matrix. Afterwards the top right block
/// holds the coefficients that regress the other columns on them, the bottom right the Gram matrix
/// of what is left, and the top left the inverse. A column that depends on earlier ones is passed
/// over and gets zeros. Returns whether each was used.
std::vector<bool> sweep(MatrixXd& gram, Index count);

/// The inverse of a Gram matrix, huge but finite in directions that the data does not fix.
MatrixXd regularised_inverse(MatrixXd gram);

/// The value under which this share of them lie. There must be one.
double quantile(std::vector<double> values, double share);
/// The median of the 2 reach + 1 values round each, or of as many at the nearer end.
std::vector<double> running_median(std::span<const double> values, std::size_t reach);

}  // namespace loopwright::identification
