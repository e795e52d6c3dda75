#include "methods/minimax/run.hpp"

#include <algorithm>

namespace loopwright::internal::minimax {
namespace {

/// A violation under this can be restored for little of the objective.
constexpr double kRestorable = 0.02;
/// A run that would need more laps than this to catch its rival has no hope.
constexpr double kHopefulLaps = 8;

constexpr double kLeastDecay = 2e-6;
/// A logarithmic objective that has fallen this far is rounding error.
constexpr double kGreatestFall = 30;
constexpr double kTargetRoom = 1e-5;

}  // namespace

double Outcome::score() const {
  if (!stable) return lti::kInfinity;
  return violation > kRestorable ? 1e3 + violation : objective + 10 * violation;
}

bool Outcome::is_bound_by(ActivePoint::Kind kind, int index) const {
  return std::ranges::any_of(binding, [&](const ActivePoint& site) {
    return site.kind == kind && site.index == index && site.hard && site.value > -0.5;
  });
}

bool is_bound_by_error(const Outcome& outcome, const SampledSet& set) {
  return std::ranges::any_of(outcome.binding, [&](const ActivePoint& site) {
    return site.is_goal() && site.value > -0.02 &&
           set.goals()[site.index].scope == LoopGoal::Scope::kErrorDiscs;
  });
}

Run::Run(const Task& task, const SampledSet& set, Values start, Guards guards)
    : task_(&task), set_(&set), origin_(std::move(start)) {
  begin(origin_, guards);
  first_objective_ = outcome().objective;
}

void Run::begin(Values theta, Guards guards) {
  descent_.reset();
  if (problem_) earlier_work_ += problem_->work();
  problem_ = std::make_unique<Performance>(*task_, *set_, guards);
  Evaluation start = problem_->admit(std::move(theta));
  if (start.admissible) descent_.emplace(*problem_, std::move(start));
}

bool Run::must_stop() const {
  const Evaluation& at = descent_->current();
  // With room for what restoring the hard rows will cost.
  const bool is_on_target =
      at.objective + 30 * at.violation < target_cost(*task_) - kTargetRoom && at.violation < 0.01;
  return is_on_target || work() > work_limit_ || at.objective < first_objective_ - kGreatestFall ||
         task_->session.stopped();
}

void Run::step(int iterations) {
  if (!descent_) return;
  descent_->run(iterations, [&] {
    trace_.push_back(descent_->current().objective);
    return must_stop();
  });
}

void Run::sprint() { step(15 + std::min(static_cast<int>(origin_.size()), 40)); }

bool Run::converge(double rival) {
  const int lap = 15 + std::min(static_cast<int>(origin_.size()), 40);
  for (int laps = 0; laps < 20 && !descent_->finished() && !must_stop(); ++laps) {
    const double before = outcome().score();
    step(lap);
    const double now = outcome().score();
    if (now - rival > kHopefulLaps * std::abs(before - now) + 1e-3) return false;
  }
  return true;
}

void Run::finish(double rival, double work) {
  work_limit_ = work;
  if (!descent_) return;
  converge(rival);
  // An optimum on the stability boundary is approached in stages: a wide margin is easy to slide
  // along.
  while (outcome().is_bound_by(ActivePoint::Kind::kPole) &&
         problem_->guards().decay > kLeastDecay && !must_stop()) {
    const Outcome before = outcome();
    Guards eased = before.guards;
    eased.decay /= 32;
    begin(before.theta, eased);
    if (!descent_) return;
    if (!converge(rival) || before.score() - outcome().score() < 1e-4) break;
  }
  if (descent_->current().violation < kRestorable) descent_->restore_feasibility();
}

Outcome Run::outcome() const {
  Outcome result{.origin = origin_, .theta = origin_, .guards = problem_->guards()};
  if (!descent_) return result;
  const Evaluation& at = descent_->current();
  result.theta = at.theta;
  result.stable = true;
  result.objective = at.objective;
  result.violation = at.violation;
  result.binding = descent_->binding();
  result.converged = descent_->finished();
  result.trace = trace_;
  return result;
}

}  // namespace loopwright::internal::minimax
