#include "verify/step_figures.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "problem/diagram/diagram.hpp"
#include "requirements/steps/figures.hpp"
#include "requirements/steps/loop_steps.hpp"

namespace loopwright::internal {
namespace {

/// Every result pays for these figures, so a large family gets them only for its worst members.
constexpr std::size_t kLargestFamily = 12;
constexpr std::size_t kWorstFew = 4;

/// Every load counts on every output.
std::vector<StepChannel> judged_channels(const Setup& setup) {
  const int outputs = setup.measurements();
  const int inputs = setup.controls();
  std::vector<StepChannel> channels;
  for (int i = 0; i < outputs; ++i) {
    if (setup.diagram && setup.diagram->wiring().output_references()[i] == Wiring::kExternal)
      continue;
    channels.push_back({Map::kTyr, i, i});
  }
  for (int i = 0; i < outputs; ++i) {
    for (int j = 0; j < inputs; ++j) {
      channels.push_back({Map::kGS, i, j});
    }
  }
  return channels;
}

/// A figure that one channel lacks is unbounded or meaningless there, so the worst lacks it too.
void keep_worst(std::optional<StepFigures>& worst, const StepFigures& next) {
  if (!worst) {
    worst = next;
    return;
  }
  worst->peak = std::max(worst->peak, next.peak);
  for (const auto figure : {&StepFigures::overshoot_percent, &StepFigures::rise_time_s,
                            &StepFigures::settling_time_s, &StepFigures::ie, &StepFigures::iae}) {
    std::optional<double>& kept = (*worst).*figure;
    const std::optional<double>& other = next.*figure;
    if (kept && (!other || std::abs(*other) > std::abs(*kept))) kept = other;
  }
}

double largest_load(const ChannelSteps& found, int output) {
  double largest = std::numeric_limits<double>::min();
  for (std::size_t i = 0; i < found.channels.size(); ++i) {
    if (found.channels[i].map == Map::kGS && found.channels[i].row == output)
      largest = std::max(largest, found.steps.signals[i].size);
  }
  return largest;
}

void fill(const Setup& setup, const Scenario& plant, const Candidate& controller,
          PlantVerification& verified) {
  const ChannelSteps found =
      channel_steps(setup, plant, controller.on(plant), verified.stability, judged_channels(setup));
  PlantResult& result = verified.result;
  result.step_note = found.note;
  for (std::size_t i = 0; i < found.channels.size(); ++i) {
    const bool is_load = found.channels[i].map == Map::kGS;
    StepFigures figures = (is_load ? load_figures : setpoint_figures)(
        found.steps.time, found.steps.signals[i], setup.sample_time);
    figures.estimated = plant.data.has_value();
    // A coupling that is nothing beside the others on its output has no figures of its own.
    if (is_load && figures.peak < kNoOffset * largest_load(found, found.channels[i].row)) continue;
    keep_worst(is_load ? result.load_step : result.setpoint_step, figures);
  }
}

}  // namespace

void add_step_figures(const Setup& setup, const Candidate& controller,
                      std::vector<PlantVerification>& plants, const ForEach& for_each) {
  std::vector<std::size_t> stable;
  for (std::size_t p = 0; p < setup.given().size(); ++p) {
    if (plants[p].result.stable && !setup.plants[p].generalised) {
      stable.push_back(p);
    } else {
      fill(setup, setup.plants[p], controller, plants[p]);
    }
  }
  std::ranges::stable_sort(stable, {}, [&](std::size_t p) { return -plants[p].result.peak_s; });
  const std::size_t stepped = stable.size() <= kLargestFamily ? stable.size() : kWorstFew;
  for_each(stepped, [&](std::size_t rank) {
    fill(setup, setup.plants[stable[rank]], controller, plants[stable[rank]]);
  });
  for (const std::size_t p : std::span(stable).subspan(stepped)) {
    plants[p].result.step_note =
        fmt::format("Of more than {} plants, only the {} with the highest peak of S are stepped.",
                    kLargestFamily, kWorstFew);
  }
}

}  // namespace loopwright::internal
