#include "requirements/peak/goal_rows.hpp"

#include <algorithm>

#include "problem/uncertainty.hpp"

namespace loopwright::internal {
namespace {

using lti::SingularTriple;

constexpr int kSingularValues = 4;

constexpr double kCluster =
    0.95;  ///< A singular value this near the largest is about to merge with it.

/// Adds the derivative of u^H (weighted term) v.
void add_term(const GoalPoint& point, std::size_t index, const CMatrix& u, const CMatrix& v,
              ControllerSample& total) {
  accumulate(total, 1, point.goal.term_derivative(index, point.loop, point.weights, u, v));
}

Row make_row(const GoalPoint& point, ActivePoint site, double gain,
             const ControllerSample& derivative) {
  thread_local std::vector<Complex> gradient;
  gradient.assign(point.theta.size(), 0.0);
  point.structure.pull_back(point.theta, point.at, derivative, gradient);
  Row row{std::move(site), Values(gradient.size())};
  row.site.value = std::log(gain) - point.log_limit;
  for (std::size_t k = 0; k < gradient.size(); ++k) row.gradient[k] = gradient[k].real() / gain;
  return row;
}

/// The row of |M v| for a unit v: a lower bound on the largest singular value.
Row row_along(const GoalPoint& point, ActivePoint site, const CMatrix& M, const CMatrix& v) {
  CMatrix u = M * v;
  const double gain = lti::norm(u);
  u *= 1 / gain;
  site.direction = v;
  return make_row(point, std::move(site), gain,
                  point.goal.stack_derivative(point.loop, point.weights, u, v));
}

Row sum_row(const GoalPoint& point, const ActivePoint& site) {
  ControllerSample total;
  double gain = 0;
  for (std::size_t k = 0; k < point.goal.terms.size(); ++k) {
    const SingularTriple top =
        lti::singular_triples(point.goal.term(k, point.loop, point.weights), 1).front();
    gain += top.value;
    add_term(point, k, top.u, top.v, total);
  }
  return make_row(point, site, gain, total);
}

Row error_disc_row(const GoalPoint& point, const ActivePoint& site) {
  const CMatrix KS = point.loop.map(Map::kKS);
  const PerronRoot root = perron_root(point.loop.plant().error, KS);
  ControllerSample total;
  for (int j = 0; j < KS.cols(); ++j) {
    const CMatrix a = root.slopes.block(0, j, KS.rows(), 1).adjoint().transpose();
    add_term(point, 0, a, CMatrix::identity(KS.cols()).block(0, j, KS.cols(), 1), total);
  }
  return make_row(point, site, root.value, total);
}

/// A cut keeps to its perturbation, so that the cuts outline the kinks at which the worst one
/// jumps.
Row robust_row(const GoalPoint& point, const ActivePoint& site) {
  const Differentiable gain =
      site.kind == ActivePoint::Kind::kCut && site.direction.size() > 0
          ? gain_under(site.direction, point.goal, point.loop, point.weights)
          : robust_bound(point.goal, point.loop, point.weights, true);
  ControllerSample derivative{CMatrix(point.loop.K().rows(), point.loop.K().cols()), {}};
  if (std::isfinite(gain.value)) accumulate(derivative, 1, gain.derivative);
  return make_row(point, site, gain.value, derivative);
}

/// Unset unless the gain depends on the plant's uncertainty or error.
std::optional<Row> uncertain_row(const GoalPoint& point, const ActivePoint& site) {
  if (point.goal.scope == LoopGoal::Scope::kErrorDiscs) return error_disc_row(point, site);
  const PlantSample& plant = point.loop.plant();
  if (!plant.is_uncertain() || point.goal.scope == LoopGoal::Scope::kNominal) return std::nullopt;
  if (needs_mu(point.goal, plant)) return robust_row(point, site);
  if (point.goal.scope == LoopGoal::Scope::kTimesRadius) {
    Row row = sum_row(point, site);
    row.site.value += std::log(plant.radius);
    return row;
  }
  const std::optional<PlantSample> worst = worst_plant(point.goal, point.loop, point.weights);
  if (!worst) return make_row(point, site, lti::kInfinity, {0.0 * point.loop.K(), {}});
  // The worst plant is a maximum, so to first order it stays where it is.
  const Loop loop(*worst, point.loop.controller());
  const GoalPoint on_worst{point.structure, point.theta,   point.goal,     loop,
                           point.at,        point.weights, point.log_limit};
  ActivePoint along = site;
  along.direction = worst_direction(on_worst);
  return follow_goal_row(on_worst, along);
}

}  // namespace

void add_goal_rows(const GoalPoint& point, const ActivePoint& site, double least,
                   std::vector<Row>& rows) {
  if (std::optional<Row> row = uncertain_row(point, site)) return rows.push_back(std::move(*row));
  if (point.goal.sum) return rows.push_back(sum_row(point, site));
  const CMatrix M = point.goal.stack(point.loop, point.weights);
  if (M.cols() == 1) return rows.push_back(row_along(point, site, M, CMatrix(1.0)));

  const std::vector<SingularTriple> triples =
      lti::leading_triples(M, kSingularValues, std::exp(least + point.log_limit));
  // Only the largest is at its peak here, so the others stay at this frequency.
  ActivePoint still = site;
  still.kind = ActivePoint::Kind::kSample;
  for (std::size_t i = 0; i < triples.size(); ++i) {
    rows.push_back(row_along(point, i == 0 ? site : still, M, triples[i].v));
    if (site.kind != ActivePoint::Kind::kPeak || triples[i].value < kCluster * triples[0].value)
      continue;
    for (std::size_t j = 0; j < i; ++j) {
      for (const Complex turn : {Complex(1), Complex(-1), Complex(0, 1), Complex(0, -1)}) {
        const CMatrix mixture = std::sqrt(0.5) * (triples[j].v + turn * triples[i].v);
        rows.push_back(row_along(point, still, M, mixture));
      }
    }
  }
}

CMatrix worst_direction(const GoalPoint& point) {
  if (needs_mu(point.goal, point.loop.plant()))
    return worst_perturbation(point.goal, point.loop, point.weights);
  if (point.goal.sum) return {};
  return lti::singular_triples(point.goal.stack(point.loop, point.weights), 1).front().v;
}

Row follow_goal_row(const GoalPoint& point, const ActivePoint& site) {
  if (std::optional<Row> row = uncertain_row(point, site)) return std::move(*row);
  if (point.goal.sum) return sum_row(point, site);
  const CMatrix M = point.goal.stack(point.loop, point.weights);
  if (M.cols() == 1) return row_along(point, site, M, CMatrix(1.0));
  if (site.kind == ActivePoint::Kind::kCut) return row_along(point, site, M, site.direction);

  const std::vector<SingularTriple> triples =
      lti::leading_triples(M, kSingularValues, kCluster * lti::norm(M * site.direction) / 2);
  std::vector<Complex> shares;
  for (const SingularTriple& triple : triples) {
    shares.push_back((triple.v.adjoint() * site.direction)[0]);
  }
  const double own =
      triples[std::ranges::max_element(shares, {}, lti::magnitude) - shares.begin()].value;
  CMatrix v(M.cols(), 1);
  for (std::size_t k = 0; k < triples.size(); ++k) {
    const double value = triples[k].value;
    if (std::min(value, own) >= kCluster * std::max(value, own)) v += shares[k] * triples[k].v;
  }
  const double length = lti::norm(v);
  return row_along(point, site, M, length > 0 ? (1 / length) * v : triples[0].v);
}

void add_goal_metric(const GoalPoint& point, double level, int probes, Random& random,
                     std::vector<Values>& metric) {
  for (std::size_t k = 0; k < point.goal.terms.size(); ++k) {
    const CMatrix M = point.goal.term(k, point.loop, point.weights);
    const int count = std::min(probes, M.size());
    for (int probe = 0; probe < count; ++probe) {
      ControllerSample derivative;
      const CMatrix u = random_direction(M.rows(), random);
      add_term(point, k, u, random_direction(M.cols(), random), derivative);
      add_to_metric(point.structure, point.theta, point.at, derivative,
                    std::sqrt(static_cast<double>(M.size()) / count) / level, metric);
    }
  }
}

}  // namespace loopwright::internal
