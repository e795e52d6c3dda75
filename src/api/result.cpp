#include "api/result.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "api/objective.hpp"
#include "base/spelling.hpp"
#include "base/wording.hpp"
#include "io/plants/plant_files.hpp"
#include "measured/bode_relation.hpp"
#include "methods/advice.hpp"
#include "methods/box/box_tuning.hpp"
#include "problem/box/scheduled.hpp"
#include "problem/diagram/compile.hpp"
#include "problem/diagram/diagram.hpp"
#include "problem/given.hpp"
#include "requirements/kinds.hpp"
#include "verify/old_loop.hpp"
#include "verify/step_figures.hpp"

namespace loopwright::internal {

namespace {

/// Three integrators in series, or an unstable pole, need gain to be stable.
bool hides_lower_gain_limit(const Setup& setup, const Candidate& controller, const Result& result) {
  const int own = integral_action(controller.K, setup).order;
  return std::ranges::any_of(result.plants, [&](const PlantResult& plant) {
    return setup.plants[&plant - result.plants.data()].data && plant.stable &&
           !plant.gain_margin_down &&
           ((setup.is_siso() && *plant.integrators + own >= 3) || plant.unstable_poles > 0);
  });
}

/// The verdict rests on the declared unstable poles, so say when the data speaks against them.
std::optional<std::string> undeclared_instability_warning(const Setup& setup) {
  for (const Scenario& plant : setup.given()) {
    if (!plant.data || !setup.is_siso() || plant.data->unstable_poles() > 0) continue;
    const SampledCurve& curve = plant.data->curve();
    std::vector<Complex> response(curve.size());
    for (std::size_t k = 0; k < response.size(); ++k) response[k] = curve.value(k, 0);
    const std::optional<double> w = unstable_lead(curve.frequencies(), response);
    if (!w) continue;
    return fmt::format(
        "THE PLANT MAY BE UNSTABLE, and then this verdict is void: by {}, the phase of '{}' leads "
        "that of any stable plant with its gain. Give `unstable_poles`, or check the sign of the "
        "data's phase.",
        describe_frequency(*w), plant.name);
  }
  return std::nullopt;
}

/// A record leaves the timing open by half a sample, which the nominal margins do not show.
std::optional<std::string> coarse_record_warning(const Setup& setup, const Result& result) {
  constexpr double kNoticeableDeg = 6;
  for (std::size_t p = 0; p < setup.given().size(); ++p) {
    const auto& fitted = setup.plants[p].fitted;
    if (!fitted || !result.plants[p].stable) continue;
    const double turn_deg = 0.5 * (fitted->sample_time - setup.sample_time) *
                            result.plants[p].crossover_rad_s.value_or(0) * 180 / lti::kPi;
    if (turn_deg < kNoticeableDeg) continue;
    return fmt::format(
        "The loop is fast for a record with a sample every {:g} s: half a sample is {:.0f} degrees "
        "at the crossover. If the controller runs at that rate, give it as the sample time; "
        "otherwise log faster, or add that half sample as `delay`.",
        fitted->sample_time, turn_deg);
  }
  return std::nullopt;
}

/// The margins at each signal. A plant is stable only if it is under every opening, and its peaks
/// are the worst of its loops', since those of the whole depend on the signals' units.
void add_loops(const Setup& setup, const Verification& verification, Result& result) {
  const std::size_t count = result.plants.size();
  for (std::size_t k = 0; k < setup.loops.size(); ++k) {
    const SignalLoop& loop = setup.loops[k];
    result.loops.push_back({loop.at, setup.openings[loop.opening].signals, {}});
    for (std::size_t p = 0; p < count; ++p) {
      const PlantResult& own = verification.plants[loop.opening * count + p].loops.at(k);
      result.loops.back().plants.push_back(own);
      if (loop.opening > 0) continue;
      PlantResult& plant = result.plants[p];
      plant.peak_s = std::max(k == 0 ? 0 : plant.peak_s, own.peak_s);
      plant.peak_t = std::max(k == 0 ? 0 : plant.peak_t, own.peak_t);
      plant.modulus_margin = 1 / plant.peak_s;
    }
  }
  for (std::size_t k = count; k < verification.plants.size(); ++k) {
    const PlantResult& opened = verification.plants[k].result;
    PlantResult& plant = result.plants[k % count];
    const bool is_worse = plant.stable || (plant.inconclusive && !opened.inconclusive);
    if (opened.stable || !is_worse) continue;
    plant.stable = false;
    plant.inconclusive = opened.inconclusive;
    plant.reason =
        describe_open(setup.openings[k / count].signals).substr(1) + ", " + opened.reason;
    plant.experiment = opened.experiment;
  }
}

/// A goal that changes with the operating point has a copy for each; the worst stands for all.
std::vector<GoalResult> stated_goals(const Setup& setup, std::vector<GoalResult> goals) {
  const std::size_t stated = setup.goals.size() - setup.copied_goals.size();
  for (std::size_t g = stated; g < setup.goals.size(); ++g) {
    GoalResult& worst = goals[setup.stated_goal(g)];
    if (!(goals[g].value <= worst.value)) worst = goals[g];
  }
  goals.erase(goals.begin() + static_cast<std::ptrdiff_t>(stated),
              goals.begin() + std::ssize(setup.goals));
  return goals;
}

}  // namespace

Setup prepare(Problem problem) {
  problem.plants =
      io::read_plants(std::move(problem.plants), problem.sample_time, problem.options.threads);
  for (Plant& plant : problem.plants) check_old_loop(plant, problem.sample_time);
  const Options options = problem.options;
  Setup setup = make_setup(std::move(problem));
  make_requirements(setup);
  if (!setup.box || !setup.box->is_scheduled()) return setup;
  Setup scratch = setup;
  setup.scheduled = structure_for(options, scratch);
  plan_schedule(*setup.box, *setup.scheduled);
  return setup.box->on(setup, setup.box->cases_of(setup));
}

Result verified_result(const Setup& setup, Controller controller, Session& session,
                       const Verification& known) {
  const Candidate candidate = candidate_for(controller, setup);
  Verification verification = known.detail == Detail::kFull
                                  ? known
                                  : verify(setup, candidate, Detail::kFull, session.spread());
  add_step_figures(setup, candidate, verification.plants, session.spread());

  Result result;
  result.status = verification.status;
  result.gamma = verification.gamma;
  result.maximized = setup.maximize;
  result.maximized_value = verification.maximized;
  if (result.maximized_value == 0.0 && setup.maximize == Maximize::kIntegralGain)
    result.maximized_value.reset();
  result.goals = stated_goals(setup, std::move(verification.goals));
  result.margins = std::move(verification.margins);
  const auto weakest = std::ranges::min_element(
      std::span(verification.plants).first(setup.given().size()), {},
      [](const PlantVerification& plant) { return plant.result.disk_margin; });
  if (result.status == Status::kMet || result.status == Status::kUnmet)
    result.fragility = weakest->fragility;
  if (!result.fragility.empty()) result.warnings.push_back(result.fragility);
  for (std::size_t p = 0; p < setup.given().size(); ++p)
    result.plants.push_back(verification.plants[p].result);
  if (setup.diagram) {
    result.blocks = setup.diagram->describe_blocks(setup.diagram->values_of(controller));
    for (BlockResult& block : result.blocks) {
      if (controller.schedule)
        add_block_schedule(*controller.schedule, block.name + ".", block.controller);
    }
    add_loops(setup, verification, result);
  } else if (const std::optional<Block>& block = setup.single_block) {
    result.blocks = {{block->name, block->inputs, block->outputs, controller}};
  }
  if (auto warning = undeclared_instability_warning(setup)) result.warnings.push_back(*warning);
  if (auto warning = coarse_record_warning(setup, result)) result.warnings.push_back(*warning);
  for (const Scenario& plant : setup.given()) {
    if (!plant.fitted) continue;
    for (const std::string& warning : plant.fitted->warnings) {
      result.warnings.push_back((setup.given().size() > 1 ? plant.name + ": " : "") +
                                as_sentence(warning));
    }
  }
  for (const std::string& warning : verification.warnings)
    result.warnings.push_back(as_sentence(warning));
  if (hides_lower_gain_limit(setup, candidate, result)) {
    result.warnings.emplace_back(
        "The loop turns unstable if its gain falls far enough, but that limit lies below the data, "
        "so no "
        "downward gain margin is given.");
  }
  for (const Candidate& each :
       candidate.frozen.empty() ? std::vector{candidate} : candidate.frozen) {
    std::optional<std::string> warning = unstable_controller_warning(each.K);
    if (!warning) continue;
    result.warnings.push_back(std::move(*warning));
    break;
  }
  result.assumptions = setup.assumptions;
  if (controller.sample_time == 0 && setup.sample_time > 0) {
    result.assumptions.emplace_back("The continuous controller is discretised by Tustin's rule.");
  }
  result.controller = std::move(controller);
  return result;
}

Result box_result(const Setup& setup, Controller controller, Session& session,
                  const BoxVerdict& verdict) {
  Result result =
      verified_result(setup.box->on(setup, verdict.cases()), std::move(controller), session);
  verdict.describe(result);
  return result;
}

Result checked_result(const Setup& setup, Controller controller, const Options& options,
                      Session& session) {
  if (!setup.box) return verified_result(setup, std::move(controller), session);
  const BoxVerdict verdict(setup, controller_over_box(setup, controller), proving_for(options),
                           session.spread(), [&] { return session.stopped(); });
  return box_result(setup, std::move(controller), session, verdict);
}

Verification verify_everywhere(const Setup& setup, const ControllerAt& controller,
                               Session& session) {
  if (!setup.box) return verify(setup, controller({}), Detail::kFull, session.spread());
  const BoxVerdict verdict(setup, controller, Proving::kStability, session.spread(),
                           [] { return false; });
  const Setup listed = setup.box->on(setup, verdict.cases());
  Candidate whole = controller(listed.points.front());
  for (std::size_t k = 0; k < listed.points.size() && listed.scheduled; ++k)
    whole.frozen.push_back(controller(listed.points[k]));
  Verification verification = verify(listed, whole, Detail::kFull, session.spread());
  verification.goals = stated_goals(listed, std::move(verification.goals));
  return verification;
}

}  // namespace loopwright::internal
