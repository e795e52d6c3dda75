#include "methods/lp/design.hpp"

#include <algorithm>

namespace loopwright::internal::lp {
namespace {

/// How far beyond the problem's band a crossover may be put.
constexpr double kBeyond = 10;

/// Without a delay or a limit on the effort, the gain may be unbounded; then the loop is made to
/// roll off.
Design solve_bounded(const Samples& samples, Plan plan) {
  Outcome outcome = solve_program(samples, plan.origin, program_of(samples, plan));
  if (outcome.status == conic::Status::kUnbounded) {
    const double from = std::max(samples.task().setup.band.to, plan.crossover.value_or(0));
    plan.roll_off = std::min(kBeyond * from, samples.plants()->front().grid->w.back());
    outcome = solve_program(samples, plan.origin, program_of(samples, plan));
  }
  return {std::move(plan), std::move(outcome)};
}

bool improves(const Design& trial, const Design& best) {
  return trial.outcome.solved() &&
         (!best.outcome.solved() || trial.outcome.objective > best.outcome.objective);
}

/// Where w_x may lie so that every plant has samples on both sides of it.
Band crossover_range(const Samples& samples, const Plan& plan) {
  const Band band = samples.task().setup.band;
  Band range{std::max(band.from / (10 * kBeyond), 1.2 * plan.choices.low_frequency.value_or(0)),
             kBeyond * band.to};
  for (const Curve& curve : *samples.plants()) {
    range = {std::max(range.from, 1.2 * curve.grid->w.front()),
             std::min(range.to, curve.grid->w.back() / 2)};
  }
  return {range.from, std::max(range.from, range.to)};
}

/// Comes down by octaves until the objective has passed its best, then halves the step.
Design search_crossover(const Samples& samples, Plan plan) {
  const Band range = crossover_range(samples, plan);
  Design best;
  const auto attempt = [&](double w) {
    plan.crossover = w;
    Design trial = solve_bounded(samples, plan);
    const bool better = improves(trial, best);
    if (better || !best.plan.crossover) best = std::move(trial);
    return better;
  };
  const int octaves = static_cast<int>(std::log2(range.to / range.from));
  for (int k = 0; k <= octaves && !samples.task().session.stopped(); ++k) {
    if (!attempt(std::ldexp(range.to, -k)) && best.outcome.solved()) break;
  }
  if (!best.outcome.solved()) {
    attempt(range.from);
    if (!best.outcome.solved()) best.plan.crossover = range.centre();
    return best;
  }
  const int halvings = samples.is_continuous() ? 4 : 1;
  for (int k = 1; k <= halvings; ++k) {
    const double step = std::exp2(std::ldexp(1.0, -k));
    const double centre = *best.plan.crossover;
    for (const double w : {centre * step, centre / step}) {
      if (range.contains(w) && attempt(w)) break;
    }
  }
  return best;
}

/// A free margin is known only afterwards, and with it the beta that (19) and (20) allow.
Design lower_beta(const Samples& samples, Design design) {
  for (int round = 0; round < 5 && design.outcome.solved(); ++round) {
    const double safe = design.plan.safe_beta(samples.task().setup, design.outcome.t);
    if (design.plan.lines.beta <= safe) break;
    Plan plan = design.plan;
    plan.lines.beta = 0.97 * safe;
    Design next = solve_bounded(samples, std::move(plan));
    if (!next.outcome.solved()) break;
    design = std::move(next);
  }
  return design;
}

/// Where the user left them open, it first finds the w_x that a loop with two or three integrators
/// needs, and then lowers beta until (19) and (20) hold.
Design find_design(const Samples& samples, Plan plan) {
  Design design = plan.origin.integrators >= 2 && !plan.crossover
                      ? search_crossover(samples, std::move(plan))
                      : solve_bounded(samples, std::move(plan));
  const Plan& chosen = design.plan;
  if (!chosen.margin_is_free || !chosen.crossover || chosen.choices.beta) return design;
  return lower_beta(samples, std::move(design));
}

}  // namespace

Lines Design::lines() const {
  Lines lines = plan.lines;
  lines.margin = relaxed ? lines.margin * std::max(1 - outcome.t, 0.0) : outcome.t;
  return lines;
}

Design best_design(const Samples& samples, const Plan& plan) {
  Design best = find_design(samples, plan);
  Choices choices = plan.choices;
  if (choices.alpha || choices.margin || plan.margin_is_free || plan.lines.alpha < 89 * kDegree) {
    return best;
  }
  for (const double alpha_deg : {75, 60, 45}) {
    choices.alpha = alpha_deg * kDegree;
    Plan flatter = plan;
    flatter.lines = make_plan(samples.task(), choices).lines;
    if (flatter.lines.margin >= 1) break;
    Design trial = find_design(samples, std::move(flatter));
    if (improves(trial, best)) best = std::move(trial);
  }
  return best;
}

Design closest_design(const Samples& samples, Plan plan) {
  Program program = program_of(samples, plan);
  program.least_gain = plan.choices.min_integral_gain.value_or(token_integral_gain(samples, plan));
  Outcome outcome = solve_program(samples, plan.origin, relaxed(std::move(program)));
  return {std::move(plan), std::move(outcome), true};
}

}  // namespace loopwright::internal::lp
