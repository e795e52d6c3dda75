#include "methods/minimax/working_set.hpp"

#include <algorithm>

#include "measured/between_samples.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr std::size_t kAllPlantsUpTo = 10;
constexpr std::size_t kFirstPlants = 4;
constexpr std::size_t kPlantsAddedAtOnce = 3;
constexpr std::size_t kDataSamples = 320;
constexpr double kPerDecade = 8;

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
    const Band span{asked->from_rad_s, std::min(asked->to_rad_s, nyquist)};
    const int points = std::min(asked->points, static_cast<int>(kDataSamples));
    std::ranges::copy(
        asked->logarithmic ? lti::log_spaced(span, points) : lti::linearly_spaced(span, points),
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

/// Keeps the samples at which the response has changed by a share that fits the budget.
std::vector<std::size_t> thinned(const Measured& data) {
  const std::span<const double> w = data.frequencies();
  std::vector<std::size_t> kept;
  for (double change = w.size() <= kDataSamples ? -1 : 0.1;; change *= 1.6) {
    kept = {0};
    CMatrix last = data.sample(0);
    const double spacing = std::pow(w.back() / w.front(), 3.0 / kDataSamples);
    for (std::size_t k = 1; k < w.size() && kept.size() <= kDataSamples; ++k) {
      const CMatrix next = data.sample(k);
      const double size = std::min(next.squared_norm(), last.squared_norm());
      if (change < 0 || k + 1 == w.size() || w[k] > spacing * w[kept.back()] ||
          (change < 1e3 && (next - last).squared_norm() > change * change * size)) {
        kept.push_back(k);
        last = next;
      }
    }
    if (kept.size() <= kDataSamples) return kept;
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

WorkingSet::WorkingSet(const Task& task)
    : setup_(&task.setup), band_(task.setup.band), goals_(working_goals(task.setup)) {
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
    choose(k * (plants - 1) / std::max<std::size_t>(first - 1, 1));
  sample();
}

void WorkingSet::choose(std::size_t plant) {
  const Scenario& source = setup_->plants[plant];
  Choice& choice = chosen_[plant];
  if (source.data) {
    const std::span<const double> w = source.data->frequencies();
    for (const std::size_t k : thinned(*source.data)) choice.frequencies.insert(w[k]);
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

bool WorkingSet::add_frequency(std::size_t plant, double w) {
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

bool WorkingSet::is_implied(double w) const {
  return std::ranges::any_of(chosen_, [w](const auto& entry) {
    return std::ranges::count(entry.second.implied, w, &std::pair<double, CMatrix>::first) > 0;
  });
}

void WorkingSet::sample() {
  std::vector<View> earlier = std::exchange(views_, {});
  for (const auto& [index, choice] : chosen_) {
    const Scenario& plant = setup_->plants[index];
    const auto same = std::ranges::find(earlier, &plant, &View::plant);
    if (same != earlier.end() && same->w.size() == choice.frequencies.size() &&
        same->misjudged == choice.misjudged) {
      views_.push_back(std::move(*same));
      continue;
    }
    View view{
        {&plant, {choice.frequencies.begin(), choice.frequencies.end()}}, plant, choice.misjudged};
    view.points = {view.w, setup_->sample_time};
    view.series = plant.sample(view.points);
    for (const auto& [w, G] : choice.implied) {
      view.series.G.set(std::ranges::lower_bound(view.w, w) - view.w.begin(), G);
    }
    for (const LoopGoal& goal : goals_) view.weights.push_back(goal.weights(view.points));
    view.sample_cost = sample_cost(view.series, goals_);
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

bool WorkingSet::absorb(const Verification& verification, double objective, double violation) {
  // How far each plant is beyond the search's figures, and where it comes close to them.
  struct Finding {
    double excess;
    std::size_t plant;
    std::vector<double> frequencies;
  };
  std::vector<Finding> findings;
  for (std::size_t p = 0; p < verification.plants.size(); ++p) {
    const PlantVerification& plant = verification.plants[p];
    Finding finding{-lti::kInfinity, p, {}};
    const auto note = [&](double excess, double w) {
      finding.excess = std::max(finding.excess, excess);
      if (excess > -0.03) finding.frequencies.push_back(w);
    };
    for (std::size_t g = 0; g < plant.peaks.size(); ++g) {
      const std::optional<double>& limit = setup_->goals[g].limit;
      const double level = limit ? std::log(*limit) + violation : objective;
      for (const Peak& peak : plant.peaks[g]) note(std::log(peak.value) - level, peak.frequency);
    }
    for (const Peak& peak : plant.error_peaks) {
      note(std::log(peak.value / kErrorShare) - violation, peak.frequency);
    }
    if (!plant.stability.stable_if_extended) note(lti::kInfinity, plant.sensitivity_peak.frequency);
    if (plant.result.inconclusive && !chosen_.contains(p))
      note(1, plant.sensitivity_peak.frequency);
    for (const MarginResult& margin : verification.margins) {
      if (!margin.met && margin.plant == plant.result.name) note(1, margin.frequency_rad_s);
    }
    if (setup_->maximize == Maximize::kCrossover) {
      const double bandwidth = plant.result.bandwidth_rad_s.value_or(0);
      note(-std::log(bandwidth) - objective, bandwidth);
    }
    if (finding.excess > 2e-6) findings.push_back(std::move(finding));
  }
  std::ranges::stable_sort(findings, std::greater(), &Finding::excess);

  bool changed = false;
  std::size_t added = 0;
  for (const Finding& finding : findings) {
    if (!chosen_.contains(finding.plant)) {
      if (added++ >= kPlantsAddedAtOnce) continue;
      choose(finding.plant);
      changed = true;
    } else if (!verification.plants[finding.plant].stability.stable_if_extended) {
      changed = !std::exchange(chosen_[finding.plant].misjudged, true) || changed;
    }
    for (const double w : finding.frequencies) changed = add_frequency(finding.plant, w) || changed;
  }
  if (changed) sample();
  return changed;
}

}  // namespace loopwright::internal::minimax
