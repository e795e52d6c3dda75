#include "methods/minimax/soft_maximum.hpp"

#include <algorithm>

namespace loopwright::internal::minimax {
namespace {

/// A row whose share of the sum is under exp(-this) is left out of it.
constexpr double kNegligibleExponent = 13;
/// A share under this is left out of the gradient, and a curvature under this out of the Hessian.
constexpr double kLeastShare = 2e-5;
constexpr double kLeastCurvature = 3e-3;
/// The rows of the search's own guards have the right slope only near their limits.
constexpr double kGuardReach = 0.5;
/// The Hessian takes a derivative for each row and column of a map.
constexpr int kLargestMapSide = 32;
/// A blunt maximum hardly tells neighbouring samples apart, so a curve keeps about this many, times
/// the root of the sharpness. Peaks that then fall between them are added like any others.
constexpr double kBluntSamples = 16;
constexpr std::size_t kMostAddedPeaks = 200;
constexpr double kNearZero = 1e-7;  ///< Of the slowest feature.
/// From this many terms times parameters on, an expansion is long enough to share among threads.
constexpr Eigen::Index kSharedFrom = 2000;
constexpr std::size_t kShares = 4;

bool is_plain(const LoopGoal& goal) { return goal.scope != LoopGoal::Scope::kErrorDiscs; }

Series adjoint_of(const Series& M) {
  Series result(M.cols(), M.rows(), M.length());
  for (std::size_t p = 0; p < M.packs(); ++p) {
    for (int k = 0; k < M.size(); ++k) {
      lti::Lanes& entry = result.pack(p)[k % M.cols() * M.rows() + k / M.cols()];
      entry = M.pack(p)[k];
      for (double& part : entry.im) part = -part;
    }
  }
  return result;
}

/// The sum of the singular values to the power p, by squaring. None may be above 1.
std::vector<double> power_sums(const Series& M, double p) {
  Series power = M.rows() < M.cols() ? M * adjoint_of(M) : adjoint_of(M) * M;
  for (double reached = 2; reached < p; reached *= 2) power = power * power;
  std::vector<double> sums(M.length());
  for (std::size_t k = 0; k < sums.size(); ++k) {
    for (int i = 0; i < power.rows(); ++i) sums[k] += power.entry(k, i * (power.rows() + 1)).real();
  }
  return sums;
}

/// Orthonormal columns that complete those that `side` picks.
std::vector<CMatrix> complement_of(const std::vector<lti::SingularTriple>& triples,
                                   CMatrix lti::SingularTriple::*side) {
  const int size = (triples.front().*side).rows();
  std::vector<CMatrix> columns;
  if (size <= std::ssize(triples)) return columns;
  // Cholesky's factor of I - U U^H, with pivoting.
  CMatrix rest = CMatrix::identity(size);
  const auto take_out = [&](const CMatrix& column) {
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) rest(i, j) -= column[i] * std::conj(column[j]);
    }
  };
  for (const auto& each : triples) take_out(each.*side);
  columns.reserve(size - triples.size());
  while (std::ssize(columns) + std::ssize(triples) < size) {
    int pivot = 0;
    for (int k = 1; k < size; ++k)
      pivot = rest(k, k).real() > rest(pivot, pivot).real() ? k : pivot;
    columns.push_back((1 / std::sqrt(rest(pivot, pivot).real())) * rest.block(0, pivot, size, 1));
    take_out(columns.back());
  }
  return columns;
}

}  // namespace

bool has_soft_maximum(const Setup& setup, std::span<const LoopGoal> goals) {
  const auto is_large = [](const Scenario& plant) {
    const lti::Model* whole = plant.generalised ? &plant.generalised->whole : nullptr;
    return whole != nullptr && std::max(whole->outputs() - plant.outputs(),
                                        whole->inputs() - plant.inputs()) > kLargestMapSide;
  };
  return !setup.goals.empty() && std::ranges::none_of(setup.plants, &Scenario::is_uncertain) &&
         std::ranges::none_of(setup.plants, is_large) &&
         std::ranges::all_of(
             goals, [](const LoopGoal& goal) { return goal.measure == "peak" && !goal.sum; });
}

/// Sums gradients, and the outer products that make up the Hessian.
class SoftMaximum::Expansion {
 public:
  Expansion(const Coordinates& coordinates, const Value& at, double penalty)
      : coordinates_(&coordinates), at_(&at), penalty_(penalty), columns_(coordinates.size(), 128) {
    gradients.fill(Eigen::VectorXd::Zero(coordinates.size()));
    hessian = Eigen::MatrixXd::Zero(coordinates.size(), coordinates.size());
  }

  /// The derivative of the merit by a row.
  [[nodiscard]] double share(double row, bool hard) const {
    return (hard ? penalty_ : 1) * std::exp(at_->sharpness * (row - at_->levels[hard ? 1 : 0]));
  }

  void add_row(const Eigen::VectorXd& gradient, double weight, bool hard) {
    if (!gradient.allFinite()) return;
    gradients[hard ? 1 : 0] += weight * gradient;
    add_square(gradient, at_->sharpness * weight);
  }

  /// With E = U^H dM V, a sum of f(singular value) has the second derivative
  ///   sum_ij a_ij |E_ij + conj E_ji|^2 / 4 + b_ij |E_ij - conj E_ji|^2 / 4,
  /// where a_ij = (f'_i - f'_j) / (s_i - s_j) and b_ij = (f'_i + f'_j) / (s_i + s_j).
  void add_singular_values(const GoalPoint& point, bool hard) {
    const CMatrix M = point.goal.stack(point.loop, point.weights);
    const std::vector<lti::SingularTriple> triples = lti::leading_triples(M, M.cols(), 0);
    const auto slope_of = [&](double value) {
      return value > 0 ? share(std::log(value) - point.log_limit, hard) / value : 0;
    };
    std::vector<CMatrix> other_rows;
    std::vector<CMatrix> other_cols;
    for (std::size_t i = 0; i < triples.size(); ++i) {
      const auto& [value, u, v] = triples[i];
      const double slope = slope_of(value);
      if (!(slope * value > kLeastShare)) break;
      const double least = kLeastCurvature / (value * value);
      const auto add = [&](const Eigen::VectorXcd& change, double curvature) {
        if (curvature < least || !change.allFinite()) return;
        add_square(change.real(), curvature);
        add_square(change.imag(), curvature);
      };
      const Eigen::VectorXcd own = derivative(point, u, v);
      add_row(own.real() / value, slope * value, hard);
      for (std::size_t j = i + 1; j < triples.size(); ++j) {
        const double other = triples[j].value;
        const double gap = value - other;
        const double a = gap * at_->sharpness > 1e-3 * value ? (slope - slope_of(other)) / gap
                                                             : at_->sharpness * slope / value;
        if (a < least) continue;
        const Eigen::VectorXcd there = derivative(point, u, triples[j].v);
        const Eigen::VectorXcd back = derivative(point, triples[j].u, v).conjugate();
        add(there + back, 0.5 * a);
        add(there - back, 0.5 * (slope + slope_of(other)) / (value + other));
      }
      if (slope / value < least || !own.allFinite()) continue;
      add_square(own.imag(), slope / value);
      if (other_rows.empty()) other_rows = complement_of(triples, &lti::SingularTriple::u);
      if (other_cols.empty()) other_cols = complement_of(triples, &lti::SingularTriple::v);
      for (const CMatrix& rest : other_rows) add(derivative(point, rest, v), slope / value);
      for (const CMatrix& rest : other_cols) add(derivative(point, u, rest), slope / value);
    }
    work += 1 + 0.03 * M.size() * static_cast<double>(triples.size());
  }

  void flush() {
    if (filled_ == 0) return;
    hessian.selfadjointView<Eigen::Lower>().rankUpdate(columns_.leftCols(filled_));
    work += 1e-4 * static_cast<double>(hessian.size() * std::exchange(filled_, 0));
  }

  std::array<Eigen::VectorXd, 2> gradients;
  Eigen::MatrixXd hessian;  ///< Complete after `flush`.
  double work = 0;

 private:
  template <class Vector>
  void add_square(const Vector& vector, double curvature) {
    columns_.col(filled_++) = std::sqrt(curvature) * vector;
    if (filled_ == columns_.cols()) flush();
  }

  /// Of u^H M v.
  Eigen::VectorXcd derivative(const GoalPoint& point, const CMatrix& u, const CMatrix& v) {
    by_parameter_.assign(point.theta.size(), 0.0);
    point.structure.pull_back(point.theta, point.at,
                              point.goal.stack_derivative(point.loop, point.weights, u, v),
                              by_parameter_);
    Eigen::VectorXcd result(coordinates_->size());
    for (Eigen::Index k = 0; k < result.size(); ++k)
      result[k] = by_parameter_[coordinates_->index(k)] * coordinates_->slope(k, at_->exact.theta);
    work += 0.5 + 0.015 * static_cast<double>(by_parameter_.size());
    return result;
  }

  const Coordinates* coordinates_;
  const Value* at_;
  double penalty_;
  Eigen::MatrixXd columns_;
  Eigen::Index filled_ = 0;
  std::vector<Complex> by_parameter_;
};

SoftMaximum::SoftMaximum(const Task& task, const SampledSet& set, Performance& problem)
    : task_(&task),
      set_(&set),
      problem_(&problem),
      added_(set.views().size()),
      sensitivity_(
          plain_goal(task.setup.measurements() <= task.setup.controls() ? Map::kS : Map::kSi)) {
  if (task.setup.maximize != Maximize::kLoopIntegralGain || task.setup.leak > 0) return;
  for (const SampledSet::View& view : set.views())
    near_zero_.push_back(set.sampled(*view.plant, {kNearZero * task.setup.band.from}));
}

bool SoftMaximum::counts(const ActivePoint& site) const {
  if (site.is_goal())
    return site.kind == ActivePoint::Kind::kPeak && !is_plain(set_->goals()[site.index]);
  if (site.kind == ActivePoint::Kind::kIntegralGain && !site.hard) return near_zero_.empty();
  return site.requirement >= 0 || !site.hard || site.value > -kGuardReach;
}

void SoftMaximum::add_integral_gain(const Curve& curve, const Evaluation& exact, Value& out) const {
  double top = -lti::kInfinity;
  for (const ActivePoint& site : exact.sites) {
    if (site.kind == ActivePoint::Kind::kIntegralGain && !site.hard &&
        site.plant == curve.plant_index)
      top = std::max(top, site.value);
  }
  if (!std::isfinite(top)) return;
  const SampledScenario& samples = near_zero_[curve.plant_index];
  const ControllerSeries controller = curve.controller().sample(samples.points);
  Series S = sensitivity_.stack(LoopSeries(samples.series, controller), unweighted_);
  const double gain = lti::norm(S.at(0));
  S *= 1 / gain;
  out.terms.push_back({&samples, 0, &sensitivity_, &unweighted_, false, std::log(gain) - top, top,
                       top + std::log(power_sums(S, out.sharpness)[0]) / out.sharpness});
}

void SoftMaximum::add_terms(const SampledScenario& samples, const LoopSeries& loop,
                            std::size_t stride, Value& out) {
  std::vector<double> gains(samples.w.size());
  for (std::size_t g = 0; g < set_->goals().size(); ++g) {
    const LoopGoal& goal = set_->goals()[g];
    if (!is_plain(goal) || !goal.holds_on(*samples.plant)) continue;
    const bool hard = problem_->is_hard(goal);
    const double log_limit = problem_->log_limit(goal);
    const Series M = goal.stack(loop, samples.weights[g]);
    lti::norms(M, gains);
    // The largest at these frequencies may be well under the exact one, so this reaches further.
    const double level = hard ? 0 : out.exact.objective;
    const double least = std::exp(level + log_limit - 2 * kNegligibleExponent / out.sharpness);
    const std::size_t first = out.terms.size();
    for (std::size_t k = 0; k < gains.size(); k += stride) {
      if (!(gains[k] > least && goal.band.contains(samples.w[k]))) continue;
      const double top = std::log(gains[k]) - log_limit;
      out.terms.push_back({&samples, k, &goal, &samples.weights[g], hard, log_limit, top, top});
    }
    const std::span<Term> added = std::span(out.terms).subspan(first);
    work_ += 0.02 * M.size() * static_cast<double>(gains.size() + 2 * added.size());
    if (added.empty() || std::min(M.rows(), M.cols()) == 1) continue;
    Series scaled(M.rows(), M.cols(), added.size());
    for (std::size_t k = 0; k < added.size(); ++k) {
      const double scale = 1 / gains[added[k].sample];
      for (int entry = 0; entry < M.size(); ++entry)
        scaled.set_entry(k, entry, scale * M.entry(added[k].sample, entry));
    }
    const std::vector<double> sums = power_sums(scaled, out.sharpness);
    for (std::size_t k = 0; k < added.size(); ++k)
      added[k].value += std::log(sums[k]) / out.sharpness;
  }
}

void SoftMaximum::sum_up(Value& out) const {
  const auto for_each_row = [&](const auto& use) {
    for (const Term& term : out.terms) use(term.hard ? 1 : 0, term.top, term.value);
    for (const std::size_t k : out.sites) {
      const ActivePoint& site = out.exact.sites[k];
      use(site.hard ? 1 : 0, site.value, site.value);
    }
  };
  for_each_row(
      [&](int side, double top, double) { out.tops[side] = std::max(out.tops[side], top); });
  std::array<double, 2> sums{0, zero_weight_ * std::exp(-out.sharpness * out.tops[1])};
  for_each_row([&](int side, double, double value) {
    sums[side] += std::exp(out.sharpness * (value - out.tops[side]));
  });
  for (const int side : {0, 1})
    out.levels[side] = out.tops[side] + std::log(sums[side]) / out.sharpness;
}

SoftMaximum::Value SoftMaximum::evaluate(Values theta, double sharpness) {
  Value out{.sharpness = sharpness};
  const auto add_curve = [&](const Curve& curve, const Evaluation& exact) {
    out.exact.objective = exact.objective;
    const SampledScenario& view = set_->views()[curve.plant_index];
    const auto kept = static_cast<std::size_t>(kBluntSamples * std::sqrt(sharpness));
    add_terms(view, curve.fixed_loop(), std::max<std::size_t>(view.w.size() / kept, 1), out);
    if (!near_zero_.empty()) add_integral_gain(curve, exact, out);
    if (added_[curve.plant_index].empty()) return;
    const SampledScenario& peaks = added_[curve.plant_index].back();
    const ControllerSeries controller = curve.controller().sample(peaks.points);
    add_terms(peaks, LoopSeries(peaks.series, controller), 1, out);
  };
  out.exact = problem_->evaluate(std::move(theta), {}, add_curve);
  if (!out.exact.admissible) return out;
  for (std::size_t k = 0; k < out.exact.sites.size(); ++k) {
    if (counts(out.exact.sites[k])) out.sites.push_back(k);
  }
  sum_up(out);
  return out;
}

void SoftMaximum::recentre(Value& at) {
  double top = -lti::kInfinity;
  double sum = 0;
  for (const Term& term : at.terms) {
    if (!term.hard) continue;
    const double before = std::exchange(top, std::max(top, term.top));
    sum =
        sum * std::exp(at.sharpness * (before - top)) + std::exp(at.sharpness * (term.value - top));
  }
  zero_weight_ = std::max(sum, 1.0);
  sum_up(at);
}

bool SoftMaximum::add_peaks(const Value& at) {
  bool grew = false;
  for (int view = 0; view < std::ssize(added_); ++view) {
    std::vector<double> w = added_[view].empty() ? std::vector<double>() : added_[view].back().w;
    const std::size_t before = w.size();
    for (const ActivePoint& site : at.exact.sites) {
      if (site.kind != ActivePoint::Kind::kPeak || site.plant != view || counts(site)) continue;
      if (site.value > at.tops[site.hard ? 1 : 0] + 0.5 / at.sharpness &&
          w.size() < kMostAddedPeaks)
        w.push_back(site.where.imag());
    }
    if (w.size() == before) continue;
    std::ranges::sort(w);
    added_[view].push_back(set_->sampled(*set_->views()[view].plant, std::move(w)));
    grew = true;
  }
  return grew;
}

void SoftMaximum::expand_terms(const Value& at, std::span<const Term> terms, Expansion& out) const {
  const Values& theta = at.exact.theta;
  std::vector<CMatrix> weights;
  for (const Term& term : terms) {
    const SampledScenario& samples = *term.samples;
    const LoopGoal& goal = *term.goal;
    const Structure& seen = task_->setup.structure_on(*samples.plant, *task_->structure);
    const Point& point = samples.points.each[term.sample];
    weights.clear();
    for (const Series& weight : *term.weights) {
      weights.push_back(weight.size() > 0 ? weight.at(term.sample)
                                          : goal.weight(weights.size()).response(point));
    }
    const PlantSample plant = samples.series.at(term.sample);
    const ControllerSample controller = seen.response(theta, point);
    out.add_singular_values(
        {seen, theta, goal, Loop(plant, controller), point, weights, term.log_limit}, term.hard);
  }
}

SoftMaximum::Quadratic SoftMaximum::expand(const Value& at, const Coordinates& coordinates,
                                           double penalty) {
  const std::size_t count = std::ssize(at.terms) * coordinates.size() < kSharedFrom ? 1 : kShares;
  std::vector<Expansion> parts(count, Expansion(coordinates, at, penalty));
  Expansion& total = parts.front();
  for (const std::size_t k : at.sites) {
    const ActivePoint& site = at.exact.sites[k];
    const double share = total.share(site.value, site.hard);
    const std::optional<Row> row =
        share > kLeastShare ? problem_->follow(site, at.exact) : std::nullopt;
    if (row) total.add_row(coordinates.gradient(row->gradient, at.exact.theta), share, site.hard);
  }
  std::vector<std::vector<Term>> dealt(count);
  std::size_t next = 0;
  for (const Term& term : at.terms) {
    if (total.share(term.top, term.hard) > kLeastShare) dealt[next++ % count].push_back(term);
  }
  task_->session.for_each(count, [&](std::size_t k) {
    expand_terms(at, dealt[k], parts[k]);
    parts[k].flush();
  });
  for (const Expansion& part : std::span(parts).subspan(1)) {
    total.hessian += part.hessian;
    total.work += part.work;
    for (const int side : {0, 1}) total.gradients[side] += part.gradients[side];
  }
  work_ += total.work;
  const auto& [soft, hard] = total.gradients;
  total.hessian.noalias() -= (at.sharpness * soft) * soft.transpose();
  total.hessian.noalias() -= (at.sharpness / penalty * hard) * hard.transpose();
  return {soft + hard, std::move(total.hessian)};
}

}  // namespace loopwright::internal::minimax
