#include "identify/statistics.hpp"

#include <algorithm>

namespace loopwright::identification {
namespace {

/// A column with less than this share of its square left is rounding error.
constexpr double kDependent = 1e-12;
/// Filters add a trace to their states to keep them from going subnormal; this is its square.
constexpr double kEmpty = 1e-120;

}  // namespace

MatrixXd gram_of(const Rows& Z) {
  MatrixXd gram = MatrixXd::Zero(Z.cols(), Z.cols());
  gram.selfadjointView<Eigen::Lower>().rankUpdate(Z.transpose());
  return gram.selfadjointView<Eigen::Lower>();
}

std::vector<bool> sweep(MatrixXd& gram, Index count) {
  const VectorXd sizes = gram.diagonal();
  std::vector<bool> used(count);
  for (Index k = 0; k < count; ++k) {
    const double pivot = gram(k, k);
    used[k] = pivot > kDependent * sizes[k] && sizes[k] > kEmpty;
    if (!used[k]) {
      gram.row(k).setZero();
      gram.col(k).setZero();
      continue;
    }
    const VectorXd column = gram.col(k);
    const Eigen::RowVectorXd row = gram.row(k) / pivot;
    gram.noalias() -= column * row;
    gram.row(k) = row;
    gram.col(k) = -column / pivot;
    gram(k, k) = 1 / pivot;
  }
  return used;
}

MatrixXd regularised_inverse(MatrixXd gram) {
  gram.diagonal() = (1 + 4 * kDependent) * gram.diagonal().cwiseMax(2 * kEmpty);
  const VectorXd sizes = gram.diagonal();
  const std::vector<bool> used = sweep(gram, gram.rows());
  for (Index k = 0; k < gram.rows(); ++k) {
    if (!used[k]) gram(k, k) = 1 / (kDependent * sizes[k]);
  }
  return gram;
}

double quantile(std::vector<double> values, double share) {
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

std::vector<double> running_median(std::span<const double> values, std::size_t reach) {
  const std::size_t width = std::min(2 * reach + 1, values.size());
  std::vector<double> medians(values.size());
  std::vector<double> near(width);
  for (std::size_t k = 0; k < values.size(); ++k) {
    const std::size_t first = std::min(k - std::min(k, reach), values.size() - width);
    std::ranges::copy(values.subspan(first, width), near.begin());
    std::ranges::sort(near);
    medians[k] = near[width / 2];
  }
  return medians;
}

}  // namespace loopwright::identification
