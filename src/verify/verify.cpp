#include "verify/verify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/wording.hpp"
#include "measured/between_samples.hpp"
#include "verify/batches.hpp"
#include "verify/data_error.hpp"
#include "verify/margins.hpp"

namespace loopwright::internal {
namespace {

using lti::kInfinity;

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
  std::vector<Peaks> goals;
  std::vector<HiddenPeak> hidden;  ///< One a goal, then one for S; empty for a model.
  double sensitivity_frequency = 0;
  MarginSweep::Frequencies frequencies;
};

WantedMargins wanted_margins(const Setup& setup, Detail detail) {
  const bool all = detail == Detail::kFull;
  const Margins& margins = setup.margins;
  return {.gain = all || margins.gain_db,
          .phase = all || margins.phase_deg,
          .bandwidth = all || margins.crossover_rad_s || setup.maximize == Maximize::kCrossover,
          .disk = all || margins.disk,
          .loop_disk = all};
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
      if (w.back() < band.from || w.front() > band.to) continue;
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
    const PlantSample plant{G, nullptr, closed.plant().radius(at)};
    const double value = goal_gain(goal, at, Loop(plant, closed.controller().sample(at)));
    if (value > highest.value) highest = {value, w};
  }
  return highest;
}

/// Takes back a verdict of stable if some plant in the uncertainty set is not.
void judge_uncertainty(const Scenario& plant, const Peaks& peaks, PlantVerification& verification) {
  if (peaks.value < 1 || !verification.stability.stable_if_extended) return;
  Stability& stability = verification.stability;
  const double w = peaks.highest.front().frequency;
  // A weight declares its plants to exist; error discs only say that the data cannot tell.
  stability.verdict = plant.radii ? Verdict::kInconclusive : Verdict::kUnstable;
  stability.stable_if_extended = false;
  if (plant.radii) stability.wanted = {w / 3, 3 * w};
  stability.reason = fmt::format(
      "the nominal loop is stable, but a plant within the {} is not: the uncertainty times T "
      "reaches "
      "{:.4g} at {}, and must stay under 1",
      plant.radii ? "error discs" : "uncertainty", peaks.value,
      describe_frequency(peaks.frequency));
  verification.sensitivity_peak.frequency = w;
}

Examination examine(const Setup& setup, const Scenario& plant, const Candidate& controller,
                    Detail detail, Batches& batches) {
  static const LoopGoal kSensitivity = plain_goal(Map::kS);
  static const LoopGoal kComplementary = plain_goal(Map::kT);
  static const LoopGoal kRobustStability = robust_stability_goal();
  static const LoopGoal kErrorDiscs = error_disc_goal();
  Examination found;
  PlantVerification& verification = found.verification;
  verification.stability = assess_stability(plant, controller.K);
  PlantResult& result = verification.result;

  std::vector<const LoopGoal*> goals;
  for (const LoopGoal& goal : setup.goals) goals.push_back(&goal);
  goals.push_back(&kSensitivity);
  if (detail == Detail::kFull) goals.push_back(&kComplementary);
  if (plant.is_uncertain()) goals.push_back(&kRobustStability);
  if (plant.discs) goals.push_back(&kErrorDiscs);

  const ClosedLoop closed(setup, plant, controller);
  const Sweep sweep = make_sweep(setup, plant, controller, verification.stability);
  MarginSweep margins(closed, sweep, wanted_margins(setup, detail));
  const std::vector<std::vector<double>> values = evaluate(closed, sweep, goals, batches, margins);

  for (std::size_t g = 0; g < goals.size(); ++g) {
    PeakSearch search = closed.search(*goals[g]);
    if (g < setup.goals.size()) search.refined_share = kRefinedGoalShare;
    Peaks peaks = find_peaks(sweep, values[g], search);
    if (plant.data && detail == Detail::kFull && g <= setup.goals.size()) {
      const Peak between = std::ranges::max(interpolated_peak(sweep, peaks, search),
                                            implied_peak(closed, *goals[g]), {}, &Peak::value);
      found.hidden.push_back({between.value / peaks.value, between});
    }
    if (goals[g] == &kRobustStability) {
      judge_uncertainty(plant, peaks, verification);
    } else if (goals[g] == &kErrorDiscs) {
      verification.error_peaks = std::move(peaks.highest);
      verification.error_peaks.front().value = peaks.value;
    } else if (goals[g] == &kComplementary) {
      result.peak_t = peaks.value;
    } else if (goals[g] == &kSensitivity) {
      result.peak_s = peaks.value;
      result.modulus_margin = 1 / peaks.value;
      verification.sensitivity_peak = peaks.highest.front();
      found.sensitivity_frequency = peaks.frequency;
    } else {
      verification.peaks.push_back(std::move(peaks.highest));
      found.goals.push_back({{}, peaks.value, peaks.frequency});
    }
  }
  judge_data_error(plant, controller.K, verification);
  describe(plant, detail, verification);
  found.frequencies = margins.finish(result);
  return found;
}

GoalResult worst_of_goal(const LoopGoal& goal, std::size_t index,
                         const std::vector<Examination>& plants, bool stable) {
  const Examination& worst = *std::ranges::max_element(
      plants, {}, [&](const Examination& plant) { return plant.goals[index].value; });
  const Peaks& peaks = worst.goals[index];
  const bool within = !goal.limit || peaks.value <= *goal.limit * (1 + kGoalTolerance);
  return {goal.name,      peaks.value, goal.limit, stable && within, worst.verification.result.name,
          peaks.frequency};
}

/// A margin of one plant and the frequency at which it is taken.
using MarginOf = Probe (*)(const Examination&);

Probe gain_margin_db(const Examination& plant) {
  const PlantResult& result = plant.verification.result;
  const double up = 20 * std::log10(result.gain_margin_up.value_or(kInfinity));
  const double down = -20 * std::log10(result.gain_margin_down.value_or(0));
  return up <= down ? Probe{plant.frequencies.gain_up, up}
                    : Probe{plant.frequencies.gain_down, down};
}

Probe phase_margin_deg(const Examination& plant) {
  const PlantResult& result = plant.verification.result;
  return {result.crossover_rad_s.value_or(0),
          std::abs(result.phase_margin_deg.value_or(kInfinity))};
}

Probe modulus_margin(const Examination& plant) {
  return {plant.sensitivity_frequency, plant.verification.result.modulus_margin};
}

Probe disk_margin(const Examination& plant) {
  return {plant.frequencies.disk, plant.verification.result.disk_margin};
}

Probe bandwidth(const Examination& plant) {
  const double w = plant.verification.result.bandwidth_rad_s.value_or(
      plant.frequencies.gain_stays_above_one ? kInfinity : 0);
  return {w, w};
}

std::vector<MarginResult> worst_margins(const Margins& limits,
                                        const std::vector<Examination>& plants, bool stable) {
  std::vector<MarginResult> results;
  const auto add = [&](const char* name, std::optional<double> limit, MarginOf of) {
    if (!limit) return;
    const Examination& worst = *std::ranges::min_element(
        plants, {}, [&](const Examination& plant) { return of(plant).value; });
    const Probe margin = of(worst);
    results.push_back({name, margin.value, *limit,
                       stable && margin.value * (1 + kGoalTolerance) >= *limit,
                       worst.verification.result.name, margin.w});
  };
  add("gain_db", limits.gain_db, gain_margin_db);
  add("phase_deg", limits.phase_deg, phase_margin_deg);
  add("modulus", limits.modulus, modulus_margin);
  add("disk", limits.disk, disk_margin);
  add("crossover", limits.crossover_rad_s, bandwidth);
  return results;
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
  std::vector<Examination> plants(setup.plants.size());
  const std::size_t groups = for_each ? std::min(plants.size(), kGroups) : 1;
  const auto examine_group = [&](std::size_t group) {
    Batches batches(setup, controller);
    for (std::size_t p = group; p < plants.size(); p += groups) {
      plants[p] = examine(setup, setup.plants[p], controller, detail, batches);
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
  bool met = true;
  for (std::size_t g = 0; g < setup.goals.size(); ++g) {
    const GoalResult& goal =
        all.goals.emplace_back(worst_of_goal(setup.goals[g], g, plants, stable));
    met = met && goal.met;
    if (goal.limit) {
      all.worst_ratio = std::max(all.worst_ratio, goal.value / *goal.limit);
    } else if (stable) {
      all.gamma = std::max(all.gamma.value_or(0), goal.value);
    }
  }
  all.margins = worst_margins(setup.margins, plants, stable);
  for (const MarginResult& margin : all.margins) {
    met = met && margin.met;
    all.worst_ratio = std::max(all.worst_ratio, margin.limit / margin.value);
  }
  for (const Examination& plant : plants) {
    const std::vector<Peak>& peaks = plant.verification.error_peaks;
    if (!peaks.empty() && peaks.front().value >= 1) {
      all.worst_ratio = std::max(all.worst_ratio, peaks.front().value);
    }
  }
  all.status = unstable  ? Status::kUnstable
               : !stable ? Status::kInconclusive
               : met     ? Status::kMet
                         : Status::kUnmet;
  all.warnings = hidden_peak_warnings(setup, plants);
  all.plants.reserve(plants.size());
  for (Examination& plant : plants) all.plants.push_back(std::move(plant.verification));
  return all;
}

}  // namespace loopwright::internal
