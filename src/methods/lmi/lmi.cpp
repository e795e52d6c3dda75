#include "methods/lmi/lmi.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "methods/exchange.hpp"
#include "methods/lmi/gain_constraints.hpp"
#include "methods/lmi/refusal.hpp"
#include "methods/lmi/start.hpp"
#include "methods/lmi/step.hpp"

namespace loopwright::internal::lmi {
namespace {

constexpr double kMostMargin = 0.75;  ///< To first order, a step at most halves gamma.
/// A hard goal gets this share of the margin, as room for its peak to move between the samples.
constexpr double kHardShare = 0.03;
constexpr int kRefinements = 6;  ///< Of the frequencies, in one iteration.
constexpr int kHalvings = 8;
/// A step that promises less than this share of the tolerance is not worth verifying.
constexpr double kWorthwhileShare = 0.1;

SettingsReader table_of(const Settings& settings) {
  return {settings, "lmi", {"constraints", "semidefinite", "iterations", "tolerance", "points"}};
}

struct Limits {
  explicit Limits(const SettingsReader& table)
      : iterations(table.whole("iterations", 0, 100000).value_or(200)),
        points(table.whole("points", 10, 10000).value_or(60)),
        tolerance(table.number("tolerance", 1e-8, 0.1).value_or(1e-4)) {}

  int iterations;
  int points;
  double tolerance;
};

void check_settings(const Settings& settings) {
  const SettingsReader table = table_of(settings);
  static_cast<void>(Limits(table));
  check_gain_constraints(table);
}

/// Step 2: the levels come from the verifier. Until the hard goals are met, or if there is nothing
/// else to improve, their worst ratio takes the place of gamma.
Demand demand_after(const Setup& setup, const Proposal& current) {
  const Verification& verified = current.verification;
  const bool on_ratio = !current.met() || (!verified.gamma && !current.maximized);
  const double ratio = verified.worst_ratio;
  Demand demand{{}, kMostMargin, !on_ratio && current.maximized.has_value()};
  // Going far inside the limits would only cost the soft goals, which are left out meanwhile.
  if (!current.met()) demand.most_margin = std::min(kMostMargin, 1 - 0.9 / (ratio * ratio));
  for (const LoopGoal& goal : setup.goals) {
    if (!goal.limit) {
      demand.goals.push_back({on_ratio ? 0 : *verified.gamma, 1});
    } else if (on_ratio) {
      demand.goals.push_back({*goal.limit * ratio, 1});
    } else {
      demand.goals.push_back({*goal.limit * std::max(1.0, ratio), kHardShare});
    }
  }
  return demand;
}

/// The iteration of section 5. Its controller is always stable, and only ever gets better.
class Descent {
 public:
  Descent(const Design& design, const Limits& limits, Proposal start)
      : design_(&design),
        tolerance_(limits.tolerance),
        samples_(design.task, design.basis, limits.points),
        current_(std::move(start)) {
    samples_.absorb(current_.verification, 0);
  }

  [[nodiscard]] const Proposal& current() const { return current_; }

  /// False if no step promises more than the tolerance, or none is confirmed by the verifier.
  bool advance(int iteration) {
    samples_.forget(iteration);
    const Values x = design_->basis.unknowns(current_.theta);
    const Demand demand = demand_after(design_->task.setup, current_);
    std::optional<Step> step;
    bool accepted = false;
    const auto solve = [&](int /*round*/) -> std::optional<Values> {
      step = solve_step(*design_, samples_, x, demand, aim_, iteration);
      if (step && step->margin < kWorthwhileShare * tolerance_) step.reset();
      return step ? std::optional(along(x, *step, 1)) : std::nullopt;
    };
    const auto absorb = [&](Proposal trial) {
      const bool grew = samples_.absorb(trial.verification, iteration);
      accepted = accept(std::move(trial), *step);
      return grew && !accepted;
    };
    const Task& task = design_->task;
    Exchange{kRefinements, solve, absorb}.run(task);
    // By Lemma 8 the whole segment meets the LMIs, and less of it strays less between the samples.
    for (int k = 1; step && !accepted && k <= kHalvings && !task.session.stopped(); ++k) {
      absorb(judge(task, along(x, *step, std::ldexp(1.0, -k))));
    }
    return accepted;
  }

  [[nodiscard]] bool converged() const { return small_steps_ >= 2; }

 private:
  [[nodiscard]] Values along(Values x, const Step& step, double fraction) const {
    for (std::size_t k = 0; k < x.size(); ++k) x[k] += fraction * step.change[k];
    return design_->basis.theta(x);
  }

  bool accept(Proposal trial, const Step& step) {
    if (!is_better(trial, current_)) return false;
    aim_ = step.margin;
    small_steps_ = current_.met() && step.margin < 2 * tolerance_ ? small_steps_ + 1 : 0;
    current_ = std::move(trial);
    return true;
  }

  const Design* design_;
  double tolerance_;
  Samples samples_;
  Proposal current_;
  double aim_ = kMostMargin;
  int small_steps_ = 0;
};

/// The figure that is being improved, once the hard goals are met.
void record(const Proposal& current, Session& session, std::vector<double>& trace) {
  if (!current.met()) return;
  const Verification& verified = current.verification;
  session.progress().best = current.maximized ? current.maximized : verified.gamma;
  trace.push_back(session.progress().best.value_or(verified.worst_ratio));
}

Proposal solve(const Task& task) {
  const SettingsReader table = table_of(settings_of(task, "lmi"));
  const Limits limits(table);
  const convex::LinearBasis basis(*task.structure, convex::held_values(task));
  const Design design{task, basis, IntegralGain(task, basis),
                      gain_constraints(table, *task.structure, basis)};

  Proposal start = find_start(design);
  if (!is_stable(start)) {
    start.ending = Ending::kNoStableStart;
    start.trouble.emplace_back(
        "Method lmi needs a stable start within the constraints and found none. Give one in "
        "[controller.parameters].");
    return start;
  }

  Descent descent(design, limits, start);
  std::vector<double> trace;
  record(start, task.session, trace);
  int done = 0;
  while (done < limits.iterations && !descent.converged() && !task.session.stopped() &&
         descent.advance(done)) {
    record(descent.current(), task.session, trace);
    ++done;
  }

  Proposal best = descent.current();
  best.warnings = start.warnings;
  if (done == limits.iterations && !descent.converged()) {
    best.ending = Ending::kWorkLimit;
    best.trouble.push_back(fmt::format(
        "Method lmi stopped after {} iterations, before it had converged; lmi.iterations allows "
        "more.",
        done));
  }
  best.trace = std::move(trace);
  best.details = {{"iterations", done}};
  return best;
}

}  // namespace

Method method() {
  return {"lmi",
          check_settings,
          refusal,
          solve,
          {"peak", "maximize integral_gain", "matrix plants", "several plants"},
          "limits on the weighted S and T can stand for [margins] and uncertainty"};
}

bool constrains_gains(const Settings& settings) {
  return settings.values.contains("constraints") || settings.values.contains("semidefinite");
}

}  // namespace loopwright::internal::lmi
