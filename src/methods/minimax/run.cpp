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

/// Free parameters: from the first number on a continuation pays, and from the second it must do.
constexpr int kSmoothedFrom = 12;
constexpr int kLargeFrom = 16;
/// Sharpnesses. At the first, all frequencies count; at the second, runs can be ranked.
constexpr double kBluntest = 4;
constexpr double kRankingSharpness = 64;
/// Where `Descent` takes over, and where a large run is within about 1e-4 of its optimum.
constexpr double kHandOverSharpness = 1024;
constexpr double kLastSharpness = 16384;
/// A large run ends once this many steps of `Descent` gain less than that.
constexpr int kLargeLap = 6;
constexpr double kLargeLapGain = 1e-4;

double score_of(double objective, double violation) {
  return violation > kRestorable ? 1e3 + violation : objective + 10 * violation;
}

std::ptrdiff_t count_free(const Structure& structure, bool only_linear) {
  return std::ranges::count_if(structure.parameters(), [&](const ParameterSpec& spec) {
    return !spec.fixed && (spec.linear || !only_linear);
  });
}

}  // namespace

double Outcome::score() const { return stable ? score_of(objective, violation) : lti::kInfinity; }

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

bool may_smooth(const Task& task, const SampledSet& set) {
  // With free poles the maps are too far from linear in the parameters for its Hessian.
  return !task.setup.is_siso() && task.structure->free_order() == 0 &&
         count_free(*task.structure, false) >= kSmoothedFrom &&
         has_soft_maximum(task.setup, set.goals());
}

bool is_large(const Task& task, const SampledSet& set) {
  return may_smooth(task, set) && count_free(*task.structure, true) >= kLargeFrom;
}

Run::Run(const Task& task, const SampledSet& set, Values start, Guards guards, double distance)
    : task_(&task),
      set_(&set),
      origin_(std::move(start)),
      is_large_(is_large(task, set)),
      distance_(may_smooth(task, set) ? distance : 0) {
  begin(origin_, guards);
  if (descent_) first_objective_ = current().objective;
}

void Run::begin(Values theta, Guards guards) {
  descent_.reset();
  if (problem_) earlier_work_ += problem_->work();
  problem_ = std::make_unique<Performance>(*task_, *set_, guards);
  Evaluation start = problem_->admit(std::move(theta));
  if (start.admissible) descent_.emplace(*problem_, std::move(start));
}

double Run::work() const {
  return earlier_work_ + problem_->work() + (continuation_ ? continuation_->work() : 0);
}

const Evaluation& Run::current() const {
  return continuation_ ? continuation_->current() : descent_->current();
}

double Run::score() const { return score_of(current().objective, current().violation); }

bool Run::must_stop() const {
  const Evaluation& at = current();
  // With room for what restoring the hard rows will cost.
  const bool is_on_target =
      at.objective + 30 * at.violation < target_cost(*task_) - kTargetRoom && at.violation < 0.01;
  return is_on_target || work() > work_limit_ || at.objective < first_objective_ - kGreatestFall ||
         task_->session.stopped();
}

bool Run::pause() {
  trace_.push_back(current().objective);
  return must_stop();
}

bool Run::sharpen(double last, double rival) {
  if (const double distance = std::exchange(distance_, 0); distance * last > 1) {
    double first = kBluntest;
    while (first * distance < 1) first *= Continuation::kSharpening;
    continuation_ =
        std::make_unique<Continuation>(*task_, *set_, *problem_, current().theta, first);
    if (!current().admissible) continuation_.reset();
  }
  while (continuation_ && continuation_->sharpness() < last && !must_stop()) {
    const double before = score();
    continuation_->run_stage([&] { return pause(); });
    // Each stage gains about a quarter of what the one before did.
    const double hope = std::abs(before - score()) + 10 / continuation_->sharpness();
    if (score() - rival > hope) return false;
  }
  return true;
}

void Run::sprint() {
  if (!descent_) return;
  sharpen(kRankingSharpness, lti::kInfinity);
  if (continuation_) return;
  descent_->run(15 + std::min(static_cast<int>(origin_.size()), 40), [&] { return pause(); });
}

bool Run::converge(double rival) {
  const int lap = is_large_ ? kLargeLap : 15 + std::min(static_cast<int>(origin_.size()), 40);
  has_settled_ = false;
  for (int laps = 0; laps < (is_large_ ? 200 : 20) && !descent_->finished() && !must_stop();
       ++laps) {
    const double before = score();
    descent_->run(lap, [&] { return pause(); });
    if (score() - rival > kHopefulLaps * std::abs(before - score()) + 1e-3) return false;
    has_settled_ = is_large_ && std::abs(before - score()) < kLargeLapGain;
    if (has_settled_) break;
  }
  return true;
}

void Run::finish(double rival, double work) {
  work_limit_ = work;
  if (!descent_ || !sharpen(is_large_ ? kLastSharpness : kHandOverSharpness, rival)) return;
  if (continuation_) {
    descent_.emplace(*problem_, continuation_->current());
    earlier_work_ += continuation_->work();
    continuation_.reset();
  }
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
    if (!converge(rival) || before.score() - score() < 1e-4) break;
  }
  if (current().violation < kRestorable) descent_->restore_feasibility();
}

Outcome Run::outcome() const {
  Outcome result{.origin = origin_, .theta = origin_, .guards = problem_->guards()};
  if (!descent_) return result;
  const Evaluation& at = current();
  result.theta = at.theta;
  result.stable = true;
  result.objective = at.objective;
  result.violation = at.violation;
  result.binding = descent_->binding();
  result.converged = descent_->finished() || has_settled_;
  result.trace = trace_;
  return result;
}

}  // namespace loopwright::internal::minimax
