#include "methods/minimax/descent.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "methods/minimax/projection.hpp"

namespace loopwright::internal::minimax {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The step's problem needs some curvature in t; this much changes its answer by a few percent.
constexpr double kLevelCurvature = 0.04;
constexpr double kLargestPenalty = 1e4;
constexpr int kNullSteps = 4;
/// Converged once a step promises less than this change of the (logarithmic) merit.
constexpr double kLeastDecrease = 2e-8;
/// Stalled once a run of steps has gained less than this.
constexpr double kLeastProgress = 1e-5;
/// The first step is at most about this long in the problem's metric.
constexpr double kFirstReach = 2;
/// A step that is cut to under this share shows that the loop has moved away from what H learnt.
constexpr double kStaleLength = 0.3;
constexpr int kYoungestStale = 3;  ///< In steps since the metric was taken.
/// Of the curvature that a step finds over what H foresaw: the least that is believed, and the
/// power of it by which all of H softens (Oren and Luenberger's self-scaling, in part).
constexpr double kLeastBelieved = 0.2;
constexpr double kSelfScaling = 0.6;

}  // namespace

Descent::Descent(MinimaxProblem& problem, Evaluation start)
    : problem_(&problem),
      coordinates_(problem),
      current_(std::move(start)),
      finished_(coordinates_.size() == 0) {}

double Descent::merit(const Evaluation& at) const {
  return (restoring_ ? 0 : at.objective) + penalty_ * at.violation;
}

void Descent::append(std::vector<Row> rows) {
  std::erase_if(rows, [&](const Row& row) {
    return (restoring_ && !row.site.hard) || !std::isfinite(row.site.value);
  });
  Index k = std::ssize(sites_);
  values_.conservativeResize(k + std::ssize(rows));
  gradients_.conservativeResize(coordinates_.size(), values_.size());
  for (Row& row : rows) {
    // A row that the evaluation did not see must not make standing still look like a loss.
    values_[k] = std::min(row.site.value, row.site.hard ? current_.violation : current_.objective);
    gradients_.col(k) = coordinates_.gradient(row.gradient, current_.theta);
    if (!gradients_.col(k).allFinite()) continue;
    sites_.push_back(std::move(row.site));
    ++k;
  }
  values_.conservativeResize(k);
  gradients_.conservativeResize(Eigen::NoChange, k);
}

void Descent::linearise(std::vector<Row> kept) {
  sites_.clear();
  append(problem_->linearise(current_));
  append(std::move(kept));
}

/// Adds the cuts that would have ruled the step out. False if there are none: curvature did that.
bool Descent::add_cuts(const Step& step, const Evaluation& trial) {
  const VectorXd change = J_ * step.scaled;
  std::vector<Row> cuts = problem_->cuts(current_, trial);
  std::erase_if(cuts, [&](const Row& cut) {
    const double predicted =
        cut.site.value + coordinates_.gradient(cut.gradient, current_.theta).dot(change);
    const double excess = cut.site.hard ? penalty_ * (predicted - step.slack)
                                        : predicted - current_.objective - step.level;
    return !(excess > 0.3 * step.decrease);
  });
  const Index before = values_.size();
  append(std::move(cuts));
  return values_.size() > before;
}

void Descent::take_metric(bool is_damped) {
  const Index n = coordinates_.size();
  const MatrixXd H =
      coordinates_.metric(problem_->metric(current_), current_.theta, is_damped ? 1e-5 : 1e-10);
  const VectorXd scale = H.diagonal().cwiseSqrt().cwiseInverse();
  const Eigen::LLT<MatrixXd> factor(scale.asDiagonal() * H * scale.asDiagonal());
  J_ = MatrixXd::Identity(n, n);
  if (factor.info() == Eigen::Success) factor.matrixU().solveInPlace(J_);
  J_ = kFirstReach * scale.asDiagonal() * J_;
  steps_since_metric_ = 0;
}

/// A direction that the metric hardly feels may be a pole and a zero that move together, which is
/// harmless only for short steps. Gains that superpose have no such direction.
bool Descent::needs_damping() const {
  return !problem_->structure().superposes() || problem_->structure().free_order() > 0;
}

void Descent::restart() {
  // Restarts alternate between trusting the metric and not.
  take_metric(needs_damping() == (restarts_ % 2 == 0));
  ++restarts_;
  merit_at_restart_ = merit(current_);
  history_.clear();
}

Descent::Step Descent::solve(const VectorXd& values) const {
  // With t and s scaled to unit curvature, the step is a projection.
  const Index n = J_.rows();
  const Index rows = values.size();
  const double t_scale = 1 / std::sqrt(kLevelCurvature);
  const double s_scale = t_scale / std::sqrt(penalty_);
  const double level = restoring_ ? 0 : current_.objective;
  MatrixXd normals = MatrixXd::Zero(n + 2, rows + 2 * n + 2);
  VectorXd limits = VectorXd::Zero(normals.cols());
  normals.topLeftCorner(n, rows).noalias() = J_.transpose() * gradients_;
  for (Index k = 0; k < rows; ++k) {
    normals(sites_[k].hard ? n + 1 : n, k) = sites_[k].hard ? -s_scale : -t_scale;
    limits[k] = (sites_[k].hard ? 0 : level) - values[k];
  }
  Index count = rows;
  normals(n + 1, count++) = -1;
  normals(n, count) = -t_scale;
  limits[count++] = restoring_ ? 0 : 2;  // The rows say nothing about a larger fall.
  for (Index k = 0; k < n; ++k) {
    const auto [down, up] = coordinates_.room(k, current_.theta);
    for (const auto& [room, side] : {std::pair{down, -1.0}, {up, 1.0}}) {
      if (!std::isfinite(room)) continue;
      normals.col(count).head(n) = side * J_.row(k).transpose();
      limits[count++] = side * room;
    }
  }
  normals.conservativeResize(Eigen::NoChange, count);
  limits.conservativeResize(count);
  VectorXd target = VectorXd::Zero(n + 2);
  target[n] = -t_scale;
  target[n + 1] = -penalty_ * s_scale;

  const Projection found = project(target, normals, limits);
  Step step;
  step.scaled = found.point.head(n);
  step.multipliers = found.multipliers.head(rows);
  step.slack = std::max(0.0, s_scale * found.point[n + 1]);
  step.level = t_scale * found.point[n];
  step.decrease = -step.level + penalty_ * (current_.violation - step.slack);
  step.valid = found.point.allFinite();
  return step;
}

Descent::Step Descent::solve_with_enough_penalty() {
  Step step = solve(values_);
  const double wanted = 0.9 * current_.violation + 0.1 * kRowTolerance;
  if (step.valid && step.slack > wanted && penalty_ < kLargestPenalty) {
    penalty_ *= 2;
    merit_at_restart_ = lti::kInfinity;
    step = solve(values_);
  }
  double price = 0;
  for (Index k = 0; k < values_.size(); ++k) price += sites_[k].hard ? step.multipliers[k] : 0;
  if (step.valid && !restoring_ && step.slack < 0.1 * kRowTolerance && penalty_ > 3 + 4 * price) {
    const double lower = std::max(0.5 * penalty_, 3.0);
    step.decrease -= (penalty_ - lower) * (current_.violation - step.slack);
    penalty_ = lower;
  }
  return step;
}

/// The second-order correction: solves again with each binding row shifted by its curvature along
/// the step, so that the search can follow a curved ridge.
std::optional<Descent::Step> Descent::corrected(const Step& step, const Evaluation& trial) {
  const VectorXd predicted = values_ + gradients_.transpose() * (J_ * step.scaled);
  VectorXd shifted = values_;
  bool any = false;
  for (Index k = 0; k < step.multipliers.size(); ++k) {
    if (step.multipliers[k] <= 0) continue;
    const std::optional<Row> row = problem_->follow(sites_[k], trial);
    if (!row || !std::isfinite(row->site.value)) continue;
    shifted[k] += row->site.value - predicted[k];
    any = true;
  }
  if (!any) return std::nullopt;
  Step second = solve(shifted);
  if (!second.valid || (second.scaled - step.scaled).norm() > step.scaled.norm())
    return std::nullopt;
  return second;
}

std::optional<Descent::Accepted> Descent::search(Step& step) {
  const double before = merit(current_);
  VectorXd bend = VectorXd::Zero(step.scaled.size());
  double length = 1;
  for (int trial = 0, null_steps = 0; trial < 12; ++trial) {
    VectorXd scaled = length * step.scaled + length * length * bend;
    const Wanted is_enough = [&](const Evaluation& at) {
      return merit(at) - before <= -1e-3 * length * step.decrease;
    };
    Evaluation next = problem_->try_out(coordinates_.moved(current_.theta, J_ * scaled), is_enough);
    if (next.admissible && is_enough(next))
      return Accepted{std::move(next), std::move(scaled), length};
    const double change = next.admissible ? merit(next) - before : lti::kInfinity;
    if (trial == 0 && null_steps++ < kNullSteps && add_cuts(step, next)) {
      step = solve(values_);
      if (!step.valid || step.decrease < kLeastDecrease) break;
      --trial;
      continue;
    }
    if (trial == 0) {
      if (const std::optional<Step> second = corrected(step, next)) {
        bend = second->scaled - step.scaled;
        continue;
      }
    }
    const double promised = length * step.decrease;
    length *=
        std::isfinite(change) ? std::clamp(0.5 * promised / (change + promised), 0.15, 0.5) : 0.3;
  }
  return std::nullopt;
}

/// Powell's damped BFGS update, applied to the factor J so that H stays positive definite. Returns
/// the binding cuts at the new point.
std::vector<Row> Descent::learn(const Step& step, const Accepted& accepted) {
  std::vector<Row> cuts;
  VectorXd change = VectorXd::Zero(J_.rows());
  for (Index k = 0; k < values_.size(); ++k) {
    if (step.multipliers[k] <= 0) continue;
    const std::optional<Row> row = problem_->follow(sites_[k], accepted.evaluation);
    if (!row) continue;
    change += step.multipliers[k] *
              (coordinates_.gradient(row->gradient, accepted.evaluation.theta) - gradients_.col(k));
    if (row->site.kind == ActivePoint::Kind::kCut) cuts.push_back(*row);
  }
  VectorXd s = accepted.scaled;
  VectorXd y = J_.transpose() * change;
  if (!y.allFinite() || s.squaredNorm() == 0) return cuts;
  const auto rescale = [&](double factor) {
    J_ *= factor;
    s /= factor;
    y *= factor;
  };
  // The metric has the right shape but no scale; the first step's length gives it one.
  if (steps_since_metric_ == 0)
    rescale(std::sqrt(std::clamp(s.norm() / step.scaled.norm(), 1e-4, 1.0)));
  if (const double curvature = s.dot(y) / s.squaredNorm(); accepted.length == 1 && curvature < 1)
    rescale(std::pow(std::max(curvature, kLeastBelieved), -kSelfScaling / 2));
  const double ss = s.squaredNorm();
  if (s.dot(y) < kLeastBelieved * ss) {
    const double share = (1 - kLeastBelieved) * ss / (ss - s.dot(y));
    y = share * y + (1 - share) * s;
  }
  const double sy = s.dot(y);
  const VectorXd moved_by = J_ * s;
  J_.noalias() += moved_by * (s / std::sqrt(ss * sy) - y / sy).transpose();
  return cuts;
}

bool Descent::iterate() {
  Step step = solve_with_enough_penalty();
  if (!step.valid) return false;
  binding_.clear();
  for (Index k = 0; k < values_.size(); ++k) {
    if (step.multipliers[k] <= 0) continue;
    binding_.push_back(sites_[k]);
    binding_.back().multiplier = step.multipliers[k];
  }
  if (step.decrease < kLeastDecrease) return false;
  std::optional<Accepted> accepted = search(step);
  if (!accepted) return false;
  std::vector<Row> cuts = learn(step, *accepted);
  current_ = std::move(accepted->evaluation);
  linearise(std::move(cuts));
  if (++steps_since_metric_ >= kYoungestStale && accepted->length < kStaleLength)
    take_metric(needs_damping());
  return true;
}

bool Descent::has_stalled() {
  history_.emplace_back(current_.objective, current_.violation);
  if (std::ssize(history_) < 8 + coordinates_.size() / 2) return false;
  const auto [objective, violation] = history_.front();
  history_.pop_front();
  // Where the goals cannot be met, progress is measured on the violation's own scale.
  const double unit = current_.violation > 1e-3 ? penalty_ : 1;
  return objective + penalty_ * violation - merit(current_) < kLeastProgress * unit;
}

void Descent::run(int iterations, const std::function<bool()>& stop) {
  if (!finished_ && restarts_ == 0) {
    linearise();
    restart();
  }
  for (int k = 0; k < iterations && !finished_ && !stop(); ++k) {
    if (iterate() && !has_stalled()) continue;
    // Stale curvature also ends a run, so only one that gained nothing since a restart is finished.
    const double unit = current_.violation > 1e-3 ? penalty_ : 1;
    finished_ = restarts_ > 1 && !(merit_at_restart_ - merit(current_) > 3 * kLeastProgress * unit);
    if (!finished_) restart();
  }
}

void Descent::restore_feasibility() {
  if (coordinates_.size() == 0 || current_.violation <= kRowTolerance) return;
  restoring_ = true;
  penalty_ = 100;
  linearise();
  restart();
  for (int k = 0; k < 20 && current_.violation > kRowTolerance; ++k) {
    if (!iterate()) break;
  }
  finished_ = true;
}

}  // namespace loopwright::internal::minimax
