#include "methods/lp/plan.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::internal::lp {
namespace {

/// Keeps derived lines this far inside the demands, so that the verifier finds them met.
constexpr double kClearance = 1e-6;
/// The paper's margin lies strictly between 0 and 1.
constexpr double kLeastMargin = 0.01;
constexpr double kMostMargin = 0.999;
/// A flatter d2 leaves no room for a phase beyond -180 degrees, so it is moved outwards instead.
constexpr double kFlattestBeta = 20 * kDegree;
/// A frequency within rounding of a band's edge belongs to the band below it.
constexpr double kJustAbove = 1 + 1e-9;
/// On the real and imaginary parts of a loop gain that has to be low.
constexpr double kLowGain = 0.5;
static_assert(kLowGain * std::numbers::sqrt2 < Measured::kTrustedTailGain);

void add_box(const std::string& name, const Curves& curves, Band band, double limit,
             std::vector<HalfPlane>& half_planes) {
  if (curves->empty()) return;
  for (const Complex side : {Complex(1, 0), Complex(-1, 0), Complex(0, 1), Complex(0, -1)}) {
    half_planes.push_back({name, curves, band, side / limit, 1, 0, 1});
  }
}

/// Whether the curve must also stay above d2 after w_x, as in (21). Several plants cannot all cross
/// d2 at one frequency, so they need the gap of (36).
bool pins_crossover(const Setup& setup, const Plan& plan) {
  const bool one_curve = setup.plants.size() == 1 && !setup.plants.front().is_uncertain();
  return plan.margin_is_free && plan.choices.crossover && (one_curve || plan.choices.crossover_gap);
}

void add_lines(const Samples& samples, const Plan& plan, std::vector<HalfPlane>& half_planes) {
  const Lines& lines = plan.lines;
  const auto add_d1 = [&](Band band) {
    half_planes.push_back({"keeping the Nyquist curve right of the margin line d1",
                           samples.plants(), band, Complex(-1, 1 / std::tan(lines.alpha)), 1, -1,
                           lines.margin});
  };
  if (!plan.crossover) {
    add_d1({});  // (22)
    return;
  }
  const double gap = plan.choices.crossover_gap.value_or(0);
  const Band low{kJustAbove * plan.low_frequency(), kJustAbove * (*plan.crossover - gap)};
  const Band high{kJustAbove * (*plan.crossover + gap)};
  const Complex up(std::sin(lines.beta), std::cos(lines.beta));
  add_d1(high);  // (23) and (32)
  half_planes.push_back({"keeping the Nyquist curve below the crossover line d2", samples.plants(),
                         low, up, -lines.distance, 0, lines.distance});
  // With fewer than two integrators the curve comes from the right of d1, and may stay there.
  if (low.from > 0 && plan.origin.integrators < 2) add_d1({0, low.from});
  // (32) leaves the curve free below w_l, and trusts whoever chose w_l that it does not wind round
  // -1 there. Without that choice, it is held to the left of -1 on its way down from +j infinity.
  if (plan.origin.integrators == 3 && !plan.choices.low_frequency) {
    const double distance =
        std::max(2.0, Demands(samples.task().setup).least_distance(90 * kDegree) + kClearance);
    half_planes.push_back({"keeping the Nyquist curve left of -1 at low frequencies",
                           samples.plants(), Band{0, low.from}, 1, -distance, 0, distance});
  }
  if (pins_crossover(samples.task().setup, plan)) {
    // Between grid points, both sides of d2 at one frequency would leave the program no interior.
    const double from = high.from * (samples.is_continuous() && gap == 0 ? 1.001 : 1);
    half_planes.push_back({"keeping the Nyquist curve above the crossover line d2",
                           samples.plants(), Band{from}, -up, lines.distance, 0,
                           lines.distance});  // (21) and (36)
  }
}

/// The frequency above which |W K| <= limit keeps every plant's loop gain under 1, so that K S is
/// near K, as (26) supposes. Infinite if there is none.
double low_gain_from(const Samples& samples, const Curve& weight, double limit) {
  double from = lti::kInfinity;
  for (std::size_t k = weight.G.length(); k-- > 0;) {
    for (const Curve& plant : *samples.plants()) {
      if (limit * lti::norm(plant.sample(weight.grid->points.each[k]).G) >
          weight.G.entry(k, 0).real()) {
        return from;
      }
    }
    from = weight.grid->w[k];
  }
  return from;
}

}  // namespace

double Plan::safe_beta(const Setup& setup, double margin) const {
  const Lines reached{margin, lines.alpha, 0};
  const double beta = std::min({30 * kDegree, reached.beta_for_gain(), reached.beta_for_modulus(),
                                std::max(Demands(setup).largest_beta(), kFlattestBeta)});
  return (1 - kClearance) * beta;
}

double Plan::low_frequency() const {
  if (choices.low_frequency) return *choices.low_frequency;
  // Only with one or two integrators does the curve begin below d2.
  if (origin.integrators == 1 || origin.integrators == 2) return 0;
  return (crossover.value_or(0) - choices.crossover_gap.value_or(0)) / 2;
}

Plan make_plan(const Task& task, const Choices& choices) {
  const Setup& setup = task.setup;
  Plan plan;
  plan.choices = choices;
  plan.origin = origin_of(task);
  plan.margin_is_free = choices.margin_weight || setup.maximize != Maximize::kIntegralGain;
  plan.crossover = choices.crossover ? choices.crossover : setup.margins.crossover_rad_s;

  // The least margin that any alpha allows, then the least alpha that allows that margin.
  const Demands demands(setup);
  Lines& lines = plan.lines;
  const double margin = choices.margin.value_or(demands.least_margin(90 * kDegree));
  lines.alpha =
      choices.alpha.value_or(demands.empty() ? 60 * kDegree : demands.least_alpha(margin));
  lines.margin = choices.margin.value_or(
      std::max(demands.least_margin(lines.alpha) + kClearance, kLeastMargin));
  if (lines.margin >= 1) return plan;
  lines.beta = choices.beta.value_or(plan.safe_beta(setup, lines.margin));
  if (const double distance = demands.least_distance(lines.beta); distance > 1 && !choices.beta) {
    lines.distance = distance + kClearance;
  }
  return plan;
}

std::vector<Effort> efforts_of(const Samples& samples, const Choices& choices) {
  std::vector<Effort> efforts;
  if (choices.effort_limit) {
    static const Weight kOne;
    efforts.push_back({"lp.effort_limit",
                       samples.weighted(kOne),
                       Band{kJustAbove * *choices.effort_from},
                       *choices.effort_limit,
                       {}});
  }
  const std::vector<LoopGoal>& goals = samples.task().setup.goals;
  for (std::size_t k = 0; k < goals.size(); ++k) {
    const LoopGoal& goal = goals[k];
    if (!goal.limit || goal.terms.size() != 1 || goal.terms[0].on != Map::kKS) continue;
    Effort effort{fmt::format("the goal '{}'", goal.name), samples.weighted(goal.terms[0].weight),
                  goal.band, *goal.limit, k};
    if (goal.band.from == 0) {
      effort.band.from = low_gain_from(samples, effort.weight->front(), effort.limit);
    }
    if (effort.band.from < effort.band.to) efforts.push_back(std::move(effort));
  }
  return efforts;
}

double token_integral_gain(const Samples& samples, const Plan& plan) {
  if (!plan.crossover) return 0;
  return 0.01 * std::pow(*plan.crossover, plan.origin.action.order) /
         plant_size(samples, *plan.crossover);
}

Program program_of(const Samples& samples, const Plan& plan) {
  const Setup& setup = samples.task().setup;
  Program program;
  add_lines(samples, plan, program.half_planes);
  for (const Effort& effort : plan.efforts) {
    add_box(effort.name, effort.weight, effort.band, effort.limit, program.half_planes);  // (26)
  }
  add_box("a low loop gain beyond the end of the data", samples.tails(), {}, kLowGain,
          program.half_planes);
  if (plan.roll_off) {
    add_box("a low loop gain far above the plant's dynamics", samples.plants(), {*plan.roll_off},
            kLowGain, program.half_planes);
  }

  program.frequency = plan.crossover.value_or(setup.band.centre());
  program.t_min = plan.lines.margin;
  program.t_max = plan.margin_is_free ? std::max(kMostMargin, program.t_min) : program.t_min;
  program.gain_weight = !plan.margin_is_free || plan.choices.margin_weight ? 1 : 0;
  program.t_weight = plan.margin_is_free ? plan.choices.margin_weight.value_or(1) : 0;  // (24)
  // The margin gains from cancelling the integrator, which would leave a mode that never decays.
  program.least_gain = plan.choices.min_integral_gain.value_or(
      plan.margin_is_free ? token_integral_gain(samples, plan) : 0);
  return program;
}

}  // namespace loopwright::internal::lp
