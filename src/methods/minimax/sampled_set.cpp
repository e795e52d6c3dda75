#include "methods/minimax/sampled_set.hpp"

#include <algorithm>

#include "measured/between_samples.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr std::size_t kAllPlantsUpTo = 10;
constexpr std::size_t kFirstPlants = 4;
constexpr std::size_t kDataSamples = 320;
constexpr double kPerDecade = 8;
/// A peak this near its level, in logarithms, may be the next to bind.
constexpr double kNearlyActive = 0.03;
/// A pole that decays more slowly than this share of the slowest feature is on the boundary.
constexpr double kLeastOpenDecay = 1e-9;

std::vector<LoopGoal> working_goals(const Setup& setup) {
  std::vector<LoopGoal> goals = goals_with_margins(setup);
  if (std::ranges::any_of(setup.plants, &Scenario::is_uncertain)) {
    goals.push_back(robust_stability_goal(0.99));
  }
  if (std::ranges::any_of(setup.plants, [](const Scenario& plant) { return !!plant.discs; })) {
    goals.push_back(error_disc_goal(kErrorShare));
  }
  return goals;
}

/// Dense around the features, sparse far beyond them, where it stands for 0 and infinity.
std::vector<double> base_grid(Band band, const Setup& setup, const std::optional<Grid>& asked) {
  const double nyquist = lti::nyquist_frequency(setup.sample_time);
  std::vector<double> grid;
  const auto add = [&](Band part, double per_decade) {
    part.to = std::min(part.to, nyquist);
    if (part.to <= part.from) return;
    const int points = 2 + static_cast<int>(per_decade * std::log10(part.to / part.from));
    std::ranges::copy(lti::log_spaced(part, points), std::back_inserter(grid));
  };
  // Odd factors keep the grid off undamped poles, which are among the features.
  add({1e-5 * band.from, 0.0317 * band.from}, 1.5);
  add({0.0317 * band.from, 29.3 * band.to}, kPerDecade);
  add({29.3 * band.to, 1e5 * band.to}, 1.5);
  for (int k = 3; setup.sample_time > 0 && k < 12; ++k) grid.push_back(nyquist * k / 12.01);
  if (asked) {
    std::ranges::copy(asked_frequencies(*asked, setup.sample_time, kDataSamples),
                      std::back_inserter(grid));
  }
  return grid;
}

void add_resonances(const std::vector<Complex>& features, double nyquist, std::set<double>& grid) {
  for (const Complex s : features) {
    const double w = std::abs(s.imag());
    const double width = std::max(std::abs(s.real()), 1e-4 * w);
    if (width > 0.25 * w || w == 0) continue;
    for (const double offset : {-0.6, 0.6}) {
      if (w + offset * width < nyquist) grid.insert(w + offset * width);
    }
  }
}

double sample_cost(const PlantSeries& sample, const std::vector<LoopGoal>& goals) {
  double entries = sample.G.size();
  if (sample.performance) entries += sample.performance->P11.size();
  double terms = 1;
  for (const LoopGoal& goal : goals) terms += static_cast<double>(goal.terms.size());
  return 0.03 * entries * terms;
}

}  // namespace

SampledSet::SampledSet(const Task& task)
    : internal::WorkingSet(task.setup), band_(task.setup.band), goals_(working_goals(task.setup)) {
  const double nyquist = lti::nyquist_frequency(setup_->sample_time);
  std::vector<Complex> features = task.structure->fixed_features();
  for (const Complex s : features) {
    const double w = std::min(std::abs(s), nyquist);
    if (w > 0) band_ = {std::min(band_.from, w), std::max(band_.to, w)};
  }
  std::set<double> grid;
  for (const double w : base_grid(band_, *setup_, task.options.grid)) grid.insert(w);
  for (const LoopGoal& goal : goals_) {
    std::ranges::copy(goal.features, std::back_inserter(features));
    for (const double edge : {goal.band.from, goal.band.to}) {
      if (edge > 0 && edge < nyquist) grid.insert(edge);
    }
  }
  add_resonances(features, nyquist, grid);
  base_grid_.assign(grid.begin(), grid.end());

  const std::size_t plants = setup_->plants.size();
  const std::size_t first = plants <= kAllPlantsUpTo ? plants : kFirstPlants;
  for (std::size_t k = 0; k < first; ++k)
    add_plant(k * (plants - 1) / std::max<std::size_t>(first - 1, 1));
  sample();
}

void SampledSet::add_plant(std::size_t plant) {
  const Scenario& source = setup_->plants[plant];
  Choice& choice = chosen_[plant];
  if (source.data) {
    const std::span<const double> w = source.data->frequencies();
    for (const std::size_t k : thinned(*source.data, kDataSamples)) choice.frequencies.insert(w[k]);
    choice.implied = implied_responses(*source.data);
    for (const auto& each : choice.implied) choice.frequencies.insert(each.first);
    for (const LoopGoal& goal : goals_) {
      add_frequency(plant, goal.band.from);
      add_frequency(plant, goal.band.to);
    }
    return;
  }
  const double nyquist = lti::nyquist_frequency(setup_->sample_time);
  choice.frequencies.insert(base_grid_.begin(), base_grid_.end());
  add_resonances(source.model->features(), nyquist, choice.frequencies);
  // A delay makes ripples, evenly spaced; the later ones come from the verifier.
  const double delay = source.model->longest_delay();
  for (int k = 3; delay > 0 && k < 48 && 0.7 * k / delay < nyquist; ++k) {
    choice.frequencies.insert(0.7 * k / delay);
  }
}

bool SampledSet::add_frequency(std::size_t plant, double w) {
  std::set<double>& grid = chosen_[plant].frequencies;
  const std::size_t before = grid.size();
  if (const std::optional<Measured>& data = setup_->plants[plant].data) {
    const std::span<const double> all = data->frequencies();
    const auto at = std::ranges::lower_bound(all, w) - all.begin();
    for (auto k = std::max<std::ptrdiff_t>(at - 1, 0); k <= at + 1 && k < std::ssize(all); ++k) {
      grid.insert(all[k]);
    }
  } else if (w > 0 && std::isfinite(w)) {
    const auto above = grid.lower_bound(w * (1 - 1e-7));
    if (above == grid.end() || *above > w * (1 + 1e-7)) grid.insert(w);
  }
  return grid.size() > before;
}

bool SampledSet::is_open_loop_stable() const {
  return std::ranges::all_of(views_, [&](const View& view) {
    if (const std::optional<Measured>& data = view.plant->data)
      return data->unstable_poles() == 0 && data->integrators() <= 0;
    return std::ranges::all_of(view.plant->model->poles(), [&](Complex pole) {
      return lti::decay_rate(pole, setup_->sample_time) > kLeastOpenDecay * band_.from;
    });
  });
}

bool SampledSet::is_implied(double w) const {
  return std::ranges::any_of(chosen_, [w](const auto& entry) {
    return std::ranges::count(entry.second.implied, w, &std::pair<double, CMatrix>::first) > 0;
  });
}

SampledScenario SampledSet::sampled(const Scenario& plant, std::vector<double> w) const {
  SampledScenario samples{&plant, std::move(w)};
  samples.points = {samples.w, setup_->sample_time};
  samples.series = plant.sample(samples.points);
  for (const LoopGoal& goal : goals_) samples.weights.push_back(goal.weights(samples.points));
  return samples;
}

void SampledSet::sample() {
  std::vector<View> earlier = std::exchange(views_, {});
  for (const auto& [index, choice] : chosen_) {
    const Scenario& plant = setup_->plants[index];
    const auto same = std::ranges::find(earlier, &plant, &View::plant);
    if (same != earlier.end() && same->w.size() == choice.frequencies.size() &&
        same->misjudged == choice.misjudged) {
      views_.push_back(std::move(*same));
      continue;
    }
    View view{sampled(plant, {choice.frequencies.begin(), choice.frequencies.end()}), plant,
              choice.misjudged};
    for (const auto& [w, G] : choice.implied) {
      view.series.G.set(std::ranges::lower_bound(view.w, w) - view.w.begin(), G);
    }
    view.sample_cost = sample_cost(view.series, goals_);
    if (plant.model) view.idle = IdleChannels(*plant.model);
    if (plant.data && !choice.misjudged) {
      const std::span<const double> own = plant.data->frequencies();
      std::vector<std::size_t> kept;
      for (const double w : view.w) {
        const auto found = std::ranges::lower_bound(own, w);
        if (found != own.end() && *found == w) kept.push_back(found - own.begin());
      }
      if (kept.size() < own.size()) view.stand_in.data = plant.data->subset(kept);
    }
    views_.push_back(std::move(view));
  }
}

bool SampledSet::absorb(const Verification& verification, double objective, double violation) {
  const bool changed =
      internal::WorkingSet::absorb(verification, {.objective = std::exp(objective),
                                                  .limits = std::exp(violation),
                                                  .error_discs = kErrorShare * std::exp(violation),
                                                  .tolerance = 2 * kRowTolerance,
                                                  .reach = kNearlyActive});
  if (changed) sample();
  return changed;
}

}  // namespace loopwright::internal::minimax
