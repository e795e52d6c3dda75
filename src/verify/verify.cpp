#include "verify/verify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/wording.hpp"
#include "measured/between_samples.hpp"
#include "requirements/kinds.hpp"
#include "requirements/margins/margin_sweep.hpp"
#include "verify/batches.hpp"
#include "verify/data_error.hpp"
#include "verify/fragility.hpp"
#include "verify/ranking.hpp"
#include "verify/robustness.hpp"
#include "verify/signal_loops.hpp"

namespace loopwright::internal {
namespace {

/// A tuner needs each peak that may come to bind, not only the highest.
constexpr double kRefinedGoalShare = 0.5;
constexpr double kHiddenPeakWarning = 1.05;
/// Plants are dealt into this many tasks, each of which evaluates the controller once a grid.
constexpr std::size_t kGroups = 16;

/// The worst place on one plant where interpolated data rises above its samples.
struct HiddenPeak {
  double ratio = 0;
  Peak peak;
};

struct Examination {
  PlantVerification verification;
  std::vector<HiddenPeak> hidden;      ///< One a goal, then one for S; empty for a model.
  std::optional<double> exhausted_at;  ///< See `Sweep`.
};

WantedMargins wanted_margins(const Requirements& requirements, Detail detail,
                             std::optional<std::size_t> signal_loop = {}) {
  const bool all = detail == Detail::kFull;
  WantedMargins wanted{all, all, all, all, all};
  for (const auto& requirement : requirements) {
    if (requirement->signal_loop == signal_loop) requirement->want(wanted);
  }
  return wanted;
}

void describe(const Scenario& plant, Detail detail, PlantVerification& verification) {
  Stability& stability = verification.stability;
  if (plant.fitted && !plant.fitted->obstacle.empty() && detail == Detail::kFull) {
    stability = {.verdict = Verdict::kInconclusive,
                 .reason = plant.fitted->obstacle,
                 .sign_unknown = plant.fitted->sign_unknown};
  }
  PlantResult& result = verification.result;
  result.name = plant.name;
  result.at = plant.at;
  result.origin = static_cast<int>(plant.origin);
  result.stable = stability.verdict == Verdict::kStable;
  result.inconclusive = stability.verdict == Verdict::kInconclusive;
  result.reason = stability.reason;
  result.sign_unknown = result.inconclusive && stability.sign_unknown;
  if (result.inconclusive) result.experiment = describe_experiment(plant, verification);
  if (!plant.data && !plant.fitted) return;
  result.integrators = plant.data ? plant.data->integrators() : plant.fitted->integrators;
  result.unstable_poles = plant.data ? plant.data->unstable_poles() : 0;
}

/// The gain of each goal at each frequency of the sweep; 0 outside its band. The setup's own goals
/// come first, and the rest have no weight.
std::vector<std::vector<double>> evaluate(const ClosedLoop& closed, const Sweep& sweep,
                                          const std::vector<const LoopGoal*>& goals,
                                          Batches& batches, MarginSweep& margins) {
  const bool performance =
      std::ranges::any_of(goals, [](const LoopGoal* goal) { return uses(*goal, Map::kTzw); });
  const std::vector<Series> unweighted(1);
  std::vector<std::vector<double>> values(goals.size(), std::vector<double>(sweep.w.size()));
  for (const Batch& batch : batches.along(sweep.w)) {
    const std::span<const double> w = std::span(sweep.w).subspan(batch.first, batch.points.size());
    const PlantSeries plant = closed.plant_at(batch.points, performance);
    const LoopSeries loop(plant, batch.controller);
    for (std::size_t g = 0; g < goals.size(); ++g) {
      const Band& band = goals[g]->band;
      if (!goals[g]->is_peak() || !goals[g]->holds_on(closed.plant()) || w.back() < band.from ||
          w.front() > band.to)
        continue;
      const std::span<double> gains = std::span(values[g]).subspan(batch.first, w.size());
      goals[g]->values(loop, g < batch.weights.size() ? batch.weights[g] : unweighted, gains);
      if (band.contains(w.front()) && band.contains(w.back())) continue;
      for (std::size_t k = 0; k < w.size(); ++k) gains[k] = band.contains(w[k]) ? gains[k] : 0;
    }
    margins.add(w, loop);
  }
  return values;
}

/// Round the resonances that lie between the samples.
Peak implied_peak(const ClosedLoop& closed, const LoopGoal& goal) {
  Peak highest;
  if (closed.plant().generalised) return highest;
  for (const auto& [w, G] : implied_responses(*closed.plant().data)) {
    if (!goal.band.contains(w)) continue;
    const Point at = Point::at_frequency(w, closed.K().sample_time());
    const PlantSample plant{
        G, nullptr, closed.plant().radius(at), {}, closed.plant().input_radii(at)};
    const double value = goal_gain(goal, at, Loop(plant, closed.controller().sample(at)));
    if (value > highest.value) highest = {value, w};
  }
  return highest;
}

/// Of each requirement; one that holds on another opening gets a value that is never the worst.
void add_findings(const LoopAnalysis& whole, const Requirements& requirements, Detail detail,
                  Batches& batches, PlantVerification& verification) {
  const Setup& setup = whole.setup;
  const std::size_t opening = whole.closed.plant().opening;
  for (const auto& each : requirements) {
    const bool is_here = each->holds_on(whole.closed.plant()) && !each->signal_loop;
    verification.findings.push_back(is_here ? each->examine(whole)
                                            : Finding{each->is_minimum ? lti::kInfinity : 0, NAN});
  }
  if (detail == Detail::kFull && !setup.diagram) verification.fragility = fragility(whole);
  double least_disk = lti::kInfinity;
  for (std::size_t k = 0; k < setup.loops.size(); ++k) {
    const auto is_on_loop = [k](const auto& each) { return each->signal_loop == k; };
    if (setup.loops[k].opening != opening) continue;
    if (detail != Detail::kFull && std::ranges::none_of(requirements, is_on_loop)) continue;
    const SignalMargins own = signal_margins(setup.loops[k], whole.closed, whole.sweep, batches,
                                             wanted_margins(requirements, detail, k), whole.result);
    const LoopAnalysis loop{setup,           whole.closed,          whole.sweep,
                            whole.stability, {&own.sensitivity, 1}, own.result,
                            own.frequencies};
    for (std::size_t r = 0; r < requirements.size(); ++r) {
      if (is_on_loop(requirements[r]) && requirements[r]->holds_on(whole.closed.plant()))
        verification.findings[r] = requirements[r]->examine(loop);
    }
    if (detail != Detail::kFull) continue;
    verification.loops[k] = own.result;
    if (opening > 0 || own.result.disk_margin >= least_disk) continue;
    least_disk = own.result.disk_margin;
    verification.fragility = fragility(loop, setup.loops[k].at);
  }
}

Examination examine(const Setup& setup, const Requirements& requirements, const Scenario& plant,
                    const Candidate& controller, Detail detail, Batches& batches) {
  static const LoopGoal kSensitivity = plain_goal(Map::kS);
  static const LoopGoal kComplementary = plain_goal(Map::kT);
  static const LoopGoal kNoise = plain_goal(Map::kKS);
  static const LoopGoal kRobustStability = robust_stability_goal();
  static const LoopGoal kErrorDiscs = error_disc_goal();
  Examination found;
  PlantVerification& verification = found.verification;
  verification.stability = assess_stability(plant, controller.K);
  PlantResult& result = verification.result;

  std::vector<const LoopGoal*> goals;
  for (const LoopGoal& goal : setup.goals) goals.push_back(&goal);
  goals.push_back(&kSensitivity);
  if (detail == Detail::kFull) goals.insert(goals.end(), {&kComplementary, &kNoise});
  if (plant.is_uncertain()) goals.push_back(&kRobustStability);
  if (plant.discs) goals.push_back(&kErrorDiscs);

  const ClosedLoop closed(setup, plant, controller);
  const Sweep sweep = make_sweep(setup, plant, controller, verification.stability);
  MarginSweep margins(closed, sweep, wanted_margins(requirements, detail));
  const std::vector<std::vector<double>> values = evaluate(closed, sweep, goals, batches, margins);

  std::vector<Peaks> suprema;
  for (std::size_t g = 0; g < goals.size(); ++g) {
    if (!goals[g]->is_peak() || !goals[g]->holds_on(plant)) {
      suprema.emplace_back();
      verification.peaks.emplace_back();
      found.hidden.emplace_back();
      continue;
    }
    PeakSearch search = closed.search(*goals[g]);
    if (g < setup.goals.size()) search.refined_share = kRefinedGoalShare;
    Peaks peaks = find_peaks(sweep, values[g], search);
    if (plant.data && detail == Detail::kFull && g <= setup.goals.size()) {
      const Peak between = std::ranges::max(interpolated_peak(sweep, peaks, search),
                                            implied_peak(closed, *goals[g]), {}, &Peak::value);
      found.hidden.push_back({between.value / peaks.value, between});
    }
    if (detail == Detail::kFull && goals[g]->is_mu())
      verification.attained_mu[g] = attained_peak(closed, *goals[g], peaks).value;
    if (g <= setup.goals.size()) suprema.push_back({{}, peaks.value, peaks.frequency});
    if (goals[g] == &kRobustStability) {
      judge_uncertainty(closed, kRobustStability, peaks, verification);
    } else if (goals[g] == &kErrorDiscs) {
      verification.error_peaks = std::move(peaks.highest);
      verification.error_peaks.front().value = peaks.value;
    } else if (goals[g] == &kNoise) {
      result.noise_gain =
          closed.shows_ideal_derivative(kNoise, setup.band) ? lti::kInfinity : peaks.value;
    } else if (goals[g] == &kComplementary) {
      result.peak_t = peaks.value;
    } else if (goals[g] == &kSensitivity) {
      result.peak_s = peaks.value;
      result.modulus_margin = 1 / peaks.value;
      verification.sensitivity_peak = peaks.highest.front();
    } else {
      verification.peaks.push_back(std::move(peaks.highest));
    }
  }
  judge_data_error(plant, controller.K, verification);
  describe(plant, detail, verification);
  const LoopAnalysis loop{
      setup, closed, sweep, verification.stability, suprema, result, margins.finish(result)};
  add_findings(loop, requirements, detail, batches, verification);
  found.exhausted_at = sweep.exhausted_at;
  return found;
}

/// Enters requirement number `index` with its value on the worst plant. Unless `is_sound`, no value
/// can be relied on.
void add_worst(const Setup& setup, const Requirement& requirement, std::size_t index, bool stable,
               bool is_sound, Verification& all) {
  const std::size_t count = setup.given().size();
  const auto judged = std::span(all.plants).subspan(requirement.opening * count, count);
  const PlantVerification& worst =
      *std::ranges::max_element(judged, {}, [&](const PlantVerification& plant) {
        return (requirement.is_minimum ? -1 : 1) * plant.findings[index].value;
      });
  const Finding& found = worst.findings[index];
  const std::optional<double> limit = requirement.limit;
  const double ratio = limit ? limit_ratio(found.value, *limit, requirement.is_minimum) : 0;
  const bool met = stable && (!limit || (is_sound && ratio <= 1 + kGoalTolerance));
  all.worst_ratio = std::max(all.worst_ratio, ratio);
  if (stable && !met) all.status = Status::kUnmet;
  if (!requirement.is_minimum) {
    all.goals.push_back({requirement.name,
                         found.value,
                         limit,
                         met,
                         worst.result.name,
                         found.frequency,
                         {},
                         requirement.kind,
                         found.estimated,
                         found.note,
                         worst.result.at});
    if (all.detail == Detail::kFull) add_mu_bounds(setup, requirement, all);
    if (stable && !found.note.empty())
      all.warnings.push_back(
          fmt::format("the goal '{}' is infinite: {}", requirement.name, found.note));
    if (stable && !limit) all.gamma = std::max(all.gamma.value_or(0), found.value);
  } else if (limit) {
    all.margins.push_back(
        {requirement.kind,
         found.value,
         *limit,
         met,
         worst.result.name,
         found.frequency,
         {},
         requirement.signal_loop ? setup.loops[*requirement.signal_loop].name : "",
         worst.result.at});
  } else if (stable) {
    all.maximized = found.value;
  }
}

std::vector<std::string> hidden_peak_warnings(const Setup& setup,
                                              const std::vector<Examination>& plants) {
  std::vector<std::string> warnings;
  for (std::size_t g = 0; g <= setup.goals.size(); ++g) {
    const auto ratio = [&](const Examination& plant) {
      return g < plant.hidden.size() && plant.hidden[g].ratio > 1 ? plant.hidden[g].ratio : 0;
    };
    const Examination& worst = *std::ranges::max_element(plants, {}, ratio);
    if (ratio(worst) <= kHiddenPeakWarning) continue;
    const Peak& peak = worst.hidden[g].peak;
    std::string warning = fmt::format(
        "between the samples of '{}' near {}, {} may reach {:.4g}, {:.0f} % above its peak at the "
        "samples; measure more finely there",
        worst.verification.result.name, describe_frequency(peak.frequency),
        g < setup.goals.size() ? setup.goals[g].name : "S", peak.value, 100 * (ratio(worst) - 1));
    if (std::ranges::find(warnings, warning) == warnings.end()) {
      warnings.push_back(std::move(warning));
    }
  }
  return warnings;
}

bool any_is(Verdict verdict, const std::vector<Examination>& plants) {
  return std::ranges::any_of(plants, [&](const Examination& plant) {
    return plant.verification.stability.verdict == verdict;
  });
}

}  // namespace

Verification verify(const Setup& setup, const Candidate& controller, Detail detail,
                    const ForEach& for_each) {
  const Requirements requirements = make_requirements(setup);
  const std::vector<Candidate> opened = setup.opened(controller);
  std::vector<Examination> plants(setup.plants.size());
  const std::size_t groups = for_each ? std::min(plants.size(), kGroups) : 1;
  const auto examine_group = [&](std::size_t group) {
    std::vector<Batches> batches;
    for (const Candidate& each : opened) batches.emplace_back(setup, each);
    for (std::size_t p = group; p < plants.size(); p += groups) {
      const std::size_t k = setup.plants[p].frame;
      plants[p] = examine(setup, requirements, setup.plants[p], opened[k], detail, batches[k]);
    }
  };
  if (groups > 1) {
    for_each(groups, examine_group);
  } else {
    examine_group(0);
  }
  const bool unstable = any_is(Verdict::kUnstable, plants);
  const bool stable = !unstable && !any_is(Verdict::kInconclusive, plants);

  Verification all;
  all.detail = detail;
  all.status = unstable ? Status::kUnstable : stable ? Status::kMet : Status::kInconclusive;
  all.warnings = hidden_peak_warnings(setup, plants);
  bool is_sound = true;
  all.plants.reserve(plants.size());
  for (Examination& plant : plants) {
    const PlantVerification& added = all.plants.emplace_back(std::move(plant.verification));
    if (!added.error_peaks.empty() && added.error_peaks.front().value >= 1) {
      all.worst_ratio = std::max(all.worst_ratio, added.error_peaks.front().value);
    }
    if (!plant.exhausted_at || !added.result.stable || !std::exchange(is_sound, false)) continue;
    all.warnings.push_back(fmt::format(
        "on '{}' the verifier reached its limit on frequencies at {}, so a peak above that may be "
        "missed and no limit counts as met; lower the gain there, or check `delay`",
        added.result.name, describe_frequency(*plant.exhausted_at)));
  }
  for (std::size_t r = 0; r < requirements.size(); ++r)
    add_worst(setup, *requirements[r], r, stable, is_sound, all);
  return all;
}

}  // namespace loopwright::internal
