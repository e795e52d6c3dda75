#include "methods/working_set.hpp"

#include <algorithm>

#include "requirements/kinds.hpp"
#include "verify/ranking.hpp"

namespace loopwright::internal {
namespace {

/// Plants that fail tend to fail alike, so the worst few usually stand for the rest.
constexpr std::size_t kPlantsAddedAtOnce = 3;
/// The excess given to a failure that no promised level measures: ahead of any ordinary peak.
constexpr double kOutright = 1;

/// How far one plant is beyond the promise, and where it comes close to it.
struct Breach {
  std::size_t plant = 0;
  double excess = -lti::kInfinity;
  std::vector<Witness> witnesses;

  void note(const Witness& witness, const Promise& promise) {
    excess = std::max(excess, witness.excess);
    if (witness.excess >= -promise.reach) witnesses.push_back(witness);
  }
};

/// A requirement that has one value on each plant, and no peaks. A search measures the violation of
/// its limit in a scale of its own, so any violation counts, but only on the worst plant.
void note_findings(const Requirement& requirement, std::size_t index, const Verification& verified,
                   const Promise& promise, std::vector<Breach>& breaches) {
  const auto found = [&](const Breach& on) { return verified.plants[on.plant].findings[index]; };
  const auto size = [&](const Breach& on) {
    return limit_ratio(found(on).value, requirement.limit.value_or(1), requirement.is_minimum);
  };
  if (requirement.limit) {
    Breach& worst = *std::ranges::max_element(breaches, {}, size);
    if (std::isinf(promise.limits) || size(worst) <= 1 + kGoalTolerance) return;
    worst.note({found(worst).frequency, kOutright}, promise);
    return;
  }
  for (Breach& breach : breaches) {
    // A figure of the controller alone is no reason to bring in another plant.
    if (breach.plant > 0 && size(breach) == size(breaches.front())) continue;
    breach.note({found(breach).frequency, std::log(size(breach) / promise.objective)}, promise);
  }
}

std::vector<Breach> breaches_of(const Setup& setup, const Verification& verified,
                                const Promise& promise) {
  std::vector<Breach> breaches;
  for (const PlantVerification& plant : verified.plants) {
    Breach& breach = breaches.emplace_back(Breach{breaches.size()});
    for (std::size_t g = 0; g < plant.peaks.size(); ++g) {
      const std::optional<double>& limit = setup.goals[g].limit;
      double level = limit ? *limit * promise.limits : promise.objective;
      if (!promise.peaks.empty()) level = promise.peaks[g];
      for (const Peak& peak : plant.peaks[g]) {
        breach.note({peak.frequency, std::log(peak.value / level), g}, promise);
      }
    }
    for (const Peak& peak : plant.error_peaks) {
      breach.note({peak.frequency, std::log(peak.value / promise.error_discs)}, promise);
    }
    if (!plant.stability.stable_if_extended) {
      breach.note({plant.sensitivity_peak.frequency, lti::kInfinity}, promise);
    }
  }
  const Requirements requirements = make_requirements(setup);
  for (std::size_t r = 0; r < requirements.size(); ++r) {
    if (requirements[r]->kind == "peak") continue;
    note_findings(*requirements[r], r, verified, promise, breaches);
  }
  return breaches;
}

}  // namespace

bool WorkingSet::absorb(const Verification& verification, const Promise& promise) {
  std::vector<Breach> breaches = breaches_of(*setup_, verification, promise);
  for (Breach& breach : breaches) {
    const PlantVerification& plant = verification.plants[breach.plant];
    if (!plant.result.inconclusive || holds(breach.plant)) continue;
    breach.note({plant.sensitivity_peak.frequency, kOutright}, promise);
  }
  std::erase_if(breaches, [&](const Breach& breach) { return breach.excess <= promise.tolerance; });
  std::ranges::stable_sort(breaches, std::greater(), &Breach::excess);

  bool changed = false;
  std::size_t added = 0;
  for (const auto& [plant, excess, witnesses] : breaches) {
    const Stability& stability = verification.plants[plant].stability;
    if (!holds(plant)) {
      if (added++ >= kPlantsAddedAtOnce) continue;
      add_plant(plant);
      changed = true;
    } else if (!stability.stable_if_extended) {
      changed = add_instability(plant, stability) || changed;
    }
    for (const Witness& witness : witnesses) {
      if (!std::isnan(witness.w)) changed = add_witness(plant, witness) || changed;
    }
  }
  return changed;
}

std::vector<double> design_frequencies(const Task& task, const Scenario& plant, int points) {
  if (plant.data) return {plant.data->frequencies().begin(), plant.data->frequencies().end()};
  const double nyquist = lti::nyquist_frequency(task.setup.sample_time);
  if (const auto& grid = task.options.grid) {
    return asked_frequencies(*grid, task.setup.sample_time, grid->points);
  }

  Band band = task.setup.band;
  for (const Complex s : task.structure->fixed_features()) {
    if (s != 0.0) band = {std::min(band.from, std::abs(s)), std::max(band.to, std::abs(s))};
  }
  // Odd factors keep the ends off undamped poles, which are among the features.
  band = {band.from / 317, std::min(131 * band.to, nyquist)};
  std::vector<Complex> features = plant.model->features();
  std::vector<double> grid;
  for (const LoopGoal& goal : task.setup.goals) {
    features.insert(features.end(), goal.features.begin(), goal.features.end());
    for (const double edge : {goal.band.from, goal.band.to}) {
      if (band.contains(edge)) grid.push_back(edge);
    }
  }
  const double fineness = std::min(std::log(band.to / band.from) / points, 0.3);
  std::ranges::copy(lti::resolving_grid(band, features, fineness, 1e-4), std::back_inserter(grid));
  if (const double delay = plant.model->longest_delay(); delay > 0) {
    std::ranges::copy(
        lti::linearly_spaced({band.from, std::min(band.to, 60 / delay)}, points / 2 + 2),
        std::back_inserter(grid));
  }
  std::ranges::sort(grid);
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  return grid;
}

std::vector<double> asked_frequencies(const Grid& grid, double sample_time, int most) {
  const Band span{grid.from_rad_s, std::min(grid.to_rad_s, lti::nyquist_frequency(sample_time))};
  return (grid.logarithmic ? lti::log_spaced : lti::linearly_spaced)(span,
                                                                     std::min(grid.points, most));
}

std::vector<std::size_t> thinned(const Measured& data, std::size_t most) {
  const std::span<const double> w = data.frequencies();
  std::vector<std::size_t> kept;
  for (double change = w.size() <= most ? -1 : 0.1;; change *= 1.6) {
    kept = {0};
    CMatrix last = data.sample(0);
    const double spacing = std::pow(w.back() / w.front(), 3.0 / static_cast<double>(most));
    for (std::size_t k = 1; k < w.size() && kept.size() <= most; ++k) {
      const CMatrix next = data.sample(k);
      const double size = std::min(next.squared_norm(), last.squared_norm());
      if (change < 0 || k + 1 == w.size() || w[k] > spacing * w[kept.back()] ||
          (change < 1e3 && (next - last).squared_norm() > change * change * size)) {
        kept.push_back(k);
        last = next;
      }
    }
    if (kept.size() <= most) return kept;
  }
}

}  // namespace loopwright::internal
