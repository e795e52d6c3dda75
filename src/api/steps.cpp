#include "loopwright/steps.hpp"

#include <algorithm>

#include "api/result.hpp"
#include "problem/diagram/compile.hpp"
#include "problem/given.hpp"
#include "requirements/steps/figures.hpp"
#include "requirements/steps/loop_steps.hpp"

namespace loopwright {
namespace internal {
namespace {

/// A curve runs this much longer than it takes to come within `kAtRest` of its final value.
constexpr double kRoom = 1.3;
constexpr double kAtRest = 0.005;
constexpr double kSlices = 500;

std::vector<StepChannel> all_channels(int outputs, int inputs, bool has_reference) {
  std::vector<StepChannel> channels;
  const auto add = [&](Map map, int rows, int cols) {
    for (int k = 0; k < rows * cols; ++k) channels.push_back({map, k / cols, k % cols});
  };
  if (has_reference) {
    add(Map::kTyr, outputs, outputs);
    add(Map::kTur, inputs, outputs);
  }
  add(Map::kGS, outputs, inputs);
  return channels;
}

std::vector<std::size_t> signals_of(const ChannelSteps& found, Map map) {
  std::vector<std::size_t> signals;
  for (std::size_t i = 0; i < found.channels.size(); ++i) {
    if (found.channels[i].map == map) signals.push_back(i);
  }
  return signals;
}

/// Each signal is judged against the largest on its output, so a faint coupling adds no time.
double horizon(const ChannelSteps& found, Map map, double T) {
  const std::vector<std::size_t> signals = signals_of(found, map);
  double settled = 0;
  for (const std::size_t i : signals) {
    double size = 0;
    for (const std::size_t other : signals) {
      if (found.channels[other].row != found.channels[i].row) continue;
      for (const double value : found.steps.signals[other].values) {
        size = std::max(size, std::abs(value));
      }
    }
    settled = std::max(settled,
                       settling_time(found.steps.time, found.steps.signals[i], kAtRest * size, T));
  }
  return settled > 0 ? std::max(kRoom * settled, 10 * T) : found.steps.time.back();
}

/// The points before `end` that hold a signal's extremes in one of `kSlices` equal stretches.
std::vector<std::size_t> thinned(const lti::StepSignals& steps,
                                 const std::vector<std::size_t>& signals, double end) {
  std::vector<std::size_t> kept;
  const std::vector<double>& time = steps.time;
  for (std::size_t from = 0, to = 0; from < time.size() && time[from] < end; from = to) {
    while (to < time.size() && time[to] < std::min(end, time[from] + end / kSlices)) ++to;
    kept.push_back(from);
    for (const std::size_t i : signals) {
      const double* values = steps.signals[i].values.data();
      const auto [low, high] = std::minmax_element(values + from, values + to);
      kept.push_back(static_cast<std::size_t>(low - values));
      kept.push_back(static_cast<std::size_t>(high - values));
    }
  }
  std::ranges::sort(kept);
  kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
  if (kept.back() + 1 < time.size()) kept.push_back(kept.back() + 1);
  return kept;
}

/// `paced_by` is the map whose settling sets the length.
StepResponse curves(const ChannelSteps& found, Map map, Map paced_by, double T) {
  const std::vector<std::size_t> signals = signals_of(found, map);
  if (signals.empty()) return {};
  const std::vector<std::size_t> kept = thinned(found.steps, signals, horizon(found, paced_by, T));
  StepResponse response;
  for (const std::size_t k : kept) response.time_s.push_back(found.steps.time[k]);
  for (const std::size_t i : signals) {
    if (found.channels[i].col == 0) response.values.emplace_back();
    std::vector<double>& values = response.values.back().emplace_back();
    for (const std::size_t k : kept) values.push_back(found.steps.signals[i].values[k]);
  }
  return response;
}

}  // namespace
}  // namespace internal

std::vector<LoopSteps> step_responses(const Problem& problem, const Controller& controller) {
  const internal::Setup setup = internal::prepare(problem);
  const internal::Candidate whole = internal::candidate_for(controller, setup);
  const double T = setup.sample_time;
  std::vector<LoopSteps> all;
  for (const internal::Scenario& plant : setup.given()) {
    const internal::Candidate& K = whole.on(plant);
    const internal::ChannelSteps found = internal::channel_steps(
        setup, plant, K, internal::assess_stability(plant, K.K),
        internal::all_channels(plant.outputs(), plant.inputs(), !setup.diagram || K.F));
    all.push_back({plant.name, internal::curves(found, Map::kTyr, Map::kTyr, T),
                   internal::curves(found, Map::kTur, Map::kTyr, T),
                   internal::curves(found, Map::kGS, Map::kGS, T), plant.data.has_value(),
                   found.note});
  }
  return all;
}

}  // namespace loopwright
