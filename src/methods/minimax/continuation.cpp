#include "methods/minimax/continuation.hpp"

#include <Eigen/Cholesky>

namespace loopwright::internal::minimax {
namespace {

constexpr int kMostStageSteps = 40;
/// A stage ends when a step promises less than this over the sharpness, which is the blur.
constexpr double kStageAccuracy = 0.02;
constexpr int kStepsForEachMetric = 10;
constexpr double kMetricDamping = 1e-5;
constexpr Band kDampings{1e-5, 1e6};
constexpr double kDampingAfterFailure = 0.01;
/// As a multiple of Newton's, whose curvature may be too high.
constexpr double kLongestStep = 6;
/// Of the exact merit in one step, as a multiple of the blur.
constexpr double kLargestRise = 8;
constexpr double kLargestStagePenalty = 300;

}  // namespace

Continuation::Continuation(const Task& task, const SampledSet& set, Performance& problem,
                           Values start, double sharpness)
    : problem_(&problem),
      coordinates_(problem),
      soft_(task, set, problem),
      current_(soft_.evaluate(std::move(start), sharpness)) {}

void Continuation::evaluate_again(double sharpness) {
  SoftMaximum::Value again = soft_.evaluate(current_.exact.theta, sharpness);
  // Stability is tracked from the last loop that was counted, so the verdict may change.
  if (again.exact.admissible) {
    current_ = std::move(again);
  } else {
    current_.terms.clear();
    current_.sites.clear();
    current_.sharpness = sharpness;
  }
}

std::optional<Eigen::VectorXd> Continuation::solve(const SoftMaximum::Quadratic& model) {
  Eigen::MatrixXd H = model.hessian + damping_ * metric_;
  Eigen::VectorXd scale = H.diagonal().cwiseSqrt().cwiseInverse();
  for (Eigen::Index k = 0; k < scale.size(); ++k) {
    const auto [down, up] = coordinates_.room(k, current_.exact.theta);
    if ((model.gradient[k] > 0 ? down : up) == 0) scale[k] = 0;
  }
  H = scale.asDiagonal() * H * scale.asDiagonal();
  H.diagonal().setOnes();
  const Eigen::LLT<Eigen::MatrixXd> factor(H);
  work_ += 1e-4 * static_cast<double>(H.size() * H.rows());
  Eigen::VectorXd step = -scale.cwiseProduct(factor.solve(scale.cwiseProduct(model.gradient)));
  if (factor.info() != Eigen::Success || !step.allFinite()) return std::nullopt;
  return step;
}

std::optional<std::pair<SoftMaximum::Value, double>> Continuation::search(
    const Eigen::VectorXd& step, double promised) {
  const auto along = [&](double length) {
    return soft_.evaluate(coordinates_.moved(current_.exact.theta, length * step),
                          current_.sharpness);
  };
  const auto gain_of = [&](const SoftMaximum::Value& at) {
    const double gain = current_.merit(penalty_) - at.merit(penalty_);
    return std::isfinite(gain) ? gain : -lti::kInfinity;
  };
  double length = 1;
  for (int trial = 0; trial < 3; ++trial) {
    SoftMaximum::Value next = along(length);
    const double gain = gain_of(next);
    // The lowest point of the parabola that has the step's slope and this gain.
    const double best = length * length * promised / std::max(2 * length * promised - gain, 0.0);
    if (gain > 0 && trial == 0 && best > 2) {
      SoftMaximum::Value further = along(std::min(best, kLongestStep));
      if (gain_of(further) > gain) return std::pair(std::move(further), best);
    }
    if (gain > 0) return std::pair(std::move(next), length);
    length = std::max(best, 0.25 * length);
  }
  return std::nullopt;
}

bool Continuation::iterate() {
  const double blur = 1 / current_.sharpness;
  const SoftMaximum::Quadratic model = soft_.expand(current_, coordinates_, penalty_);
  const double before = current_.merit(penalty_);
  for (; damping_ < kDampings.to; damping_ = std::max(10 * damping_, kDampingAfterFailure)) {
    const std::optional<Eigen::VectorXd> step = solve(model);
    if (!step) continue;
    const double promised = -0.5 * model.gradient.dot(*step);
    auto found = search(*step, promised);
    if (!found && promised < kStageAccuracy * blur) break;
    if (!found) continue;
    auto& [next, length] = *found;
    const double gain = before - next.merit(penalty_);
    if (length < 1) damping_ /= length;
    if (length >= 1 && gain > 0.5 * promised) damping_ = std::max(damping_ / 4, kDampings.from);
    const bool has_new_peaks = soft_.add_peaks(next);
    // A step that only moved a peak between the samples is taken back.
    const double rise = next.exact.objective + penalty_ * next.exact.violation -
                        current_.exact.objective - penalty_ * current_.exact.violation;
    if (!has_new_peaks || rise < kLargestRise * blur) current_ = std::move(next);
    if (has_new_peaks) evaluate_again(current_.sharpness);
    return has_new_peaks || std::max(promised, gain) > kStageAccuracy * blur;
  }
  damping_ = std::min(damping_, 1.0);
  return false;
}

void Continuation::run_stage(const std::function<bool()>& stop) {
  const bool has_new_peaks = soft_.add_peaks(current_);
  if (stages_ > 0 || has_new_peaks)
    evaluate_again(current_.sharpness * (stages_ > 0 ? kSharpening : 1));
  ++stages_;
  soft_.recentre(current_);
  for (int step = 0; step < kMostStageSteps && !stop(); ++step) {
    if (steps_++ % kStepsForEachMetric == 0) {
      metric_ = coordinates_.metric(problem_->metric(current_.exact), current_.exact.theta,
                                    kMetricDamping);
    }
    if (iterate()) continue;
    if (current_.tops[1] * current_.sharpness <= 1 || penalty_ > kLargestStagePenalty) break;
    penalty_ *= 3;
  }
}

}  // namespace loopwright::internal::minimax
