#include "methods/minimax/coordinates.hpp"

namespace loopwright::internal::minimax {

Coordinates::Coordinates(const MinimaxProblem& problem) : structure_(&problem.structure()) {
  const std::vector<ParameterSpec>& specs = structure_->parameters();
  for (std::size_t k = 0; k < specs.size(); ++k) {
    if (specs[k].fixed) continue;
    free_.push_back(k);
    logarithmic_.push_back(specs[k].min > 0 || specs[k].max < 0);
  }
}

Eigen::VectorXd Coordinates::gradient(const Values& by_parameter, const Values& theta) const {
  Eigen::VectorXd result(size());
  for (Eigen::Index k = 0; k < size(); ++k) result[k] = by_parameter[free_[k]] * slope(k, theta);
  return result;
}

Values Coordinates::moved(Values theta, const Eigen::VectorXd& change) const {
  for (Eigen::Index k = 0; k < size(); ++k) {
    double& value = theta[free_[k]];
    value = logarithmic_[k] ? value * std::exp(change[k]) : value + change[k];
  }
  structure_->clamp(theta);
  return theta;
}

std::pair<double, double> Coordinates::room(Eigen::Index k, const Values& theta) const {
  const ParameterSpec& spec = structure_->parameters()[free_[k]];
  const double value = theta[free_[k]];
  if (!logarithmic_[k]) return {spec.min - value, spec.max - value};
  return std::minmax({std::log(spec.min / value), std::log(spec.max / value)});
}

Eigen::MatrixXd Coordinates::metric(const std::vector<Values>& vectors, const Values& theta,
                                    double damping) const {
  Eigen::MatrixXd columns(size(), std::ssize(vectors));
  for (Eigen::Index j = 0; j < columns.cols(); ++j) {
    for (Eigen::Index k = 0; k < size(); ++k)
      columns(k, j) = vectors[j][free_[k]] * slope(k, theta);
  }
  Eigen::MatrixXd H = columns * columns.transpose();
  for (Eigen::Index k = 0; k < size(); ++k) {
    const double typical = logarithmic_[k] ? 1 : structure_->typical_size(theta, free_[k]);
    H(k, k) = H(k, k) * (1 + damping) + 100 * damping / (typical * typical);
    if (!(H(k, k) > 0)) H(k, k) = 1;
  }
  return H;
}

}  // namespace loopwright::internal::minimax
