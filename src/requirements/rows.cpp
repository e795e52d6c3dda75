#include "requirements/rows.hpp"

namespace loopwright::internal {

Row direct_row(const Structure& structure, ValuesView theta, const ActivePoint& site) {
  if (site.gradient) return {site, site.gradient()};
  Row row{site, Values(theta.size(), 0.0)};
  if (site.weights.size() == 0) return row;
  std::vector<Complex> gradient(theta.size());
  structure.pull_back(theta, site.at, {site.weights, {}}, gradient);
  for (std::size_t k = 0; k < theta.size(); ++k) row.gradient[k] = gradient[k].real();
  return row;
}

const ActivePoint* nearest_site(const ActivePoint& site, const Evaluation& among) {
  const ActivePoint* nearest = nullptr;
  for (const ActivePoint& other : among.sites) {
    if (other.kind != site.kind || other.plant != site.plant || other.index != site.index ||
        other.hard != site.hard || other.requirement != site.requirement) {
      continue;
    }
    if (nearest == nullptr ||
        std::norm(other.where - site.where) < std::norm(nearest->where - site.where)) {
      nearest = &other;
    }
  }
  return nearest;
}

void add_to_metric(const Structure& structure, ValuesView theta, const Point& at,
                   const ControllerSample& weights, double scale, std::vector<Values>& metric) {
  thread_local std::vector<Complex> gradient;
  gradient.assign(theta.size(), 0.0);
  structure.pull_back(theta, at, weights, gradient);
  Values real(theta.size());
  Values imaginary(theta.size());
  for (std::size_t k = 0; k < theta.size(); ++k) {
    if (!std::isfinite(scale * std::norm(gradient[k]))) return;
    real[k] = scale * gradient[k].real();
    imaginary[k] = scale * gradient[k].imag();
  }
  metric.push_back(std::move(real));
  metric.push_back(std::move(imaginary));
}

CMatrix random_direction(int size, Random& random) {
  if (size == 1) return CMatrix(1.0);
  CMatrix column(size, 1);
  for (int k = 0; k < size; ++k) column[k] = {random.uniform(-1, 1), random.uniform(-1, 1)};
  return (1 / lti::norm(column)) * column;
}

}  // namespace loopwright::internal
