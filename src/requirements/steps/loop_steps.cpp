#include "requirements/steps/loop_steps.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "problem/loop_gain.hpp"
#include "problem/sweep.hpp"
#include "requirements/goal_map.hpp"

namespace loopwright::internal {
namespace {

/// A response that keeps this share of its size at the last sample is shaped by what lies beyond.
constexpr double kMostAtEnd = 0.2;
/// Below the data, a plant hardly matters where S is under this, and is foreseeable where it is
/// within this share of its asymptote.
constexpr double kMostAtStart = 0.35;

bool stops_short(const Scenario& plant) { return plant.data && !plant.data->reaches_nyquist(); }

void pick(const LoopSeries& loop, const std::vector<StepChannel>& channels,
          std::span<Complex> values) {
  Series map;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (i == 0 || channels[i].map != channels[i - 1].map) map = loop.map(channels[i].map);
    for (std::size_t k = 0; k < map.length(); ++k) {
      values[k * channels.size() + i] =
          map.entry(k, channels[i].row * map.cols() + channels[i].col);
    }
  }
}

CMatrix undelayed_feedthrough(const lti::Model& model) {
  for (const lti::Model::Feedthrough& part : model.feedthrough()) {
    if (part.delay == 0) return part.D;
  }
  return {model.outputs(), model.inputs()};
}

std::vector<double> jumps(const Scenario& plant, const Candidate& controller,
                          const std::vector<StepChannel>& channels) {
  std::vector<double> result(channels.size());
  if (controller.K.sample_time() > 0) return result;
  const PlantSample G{
      plant.model ? undelayed_feedthrough(*plant.model) : CMatrix(plant.outputs(), plant.inputs()),
      nullptr};
  const ControllerSample K{undelayed_feedthrough(controller.K),
                           controller.F ? undelayed_feedthrough(*controller.F) : CMatrix()};
  std::ranges::transform(channels, result.begin(), [loop = Loop(G, K)](const StepChannel& channel) {
    return loop.map(channel.map)(channel.row, channel.col).real();
  });
  return result;
}

bool starts_too_high(const Setup& setup, const Measured& data, const Candidate& controller) {
  const Point first = setup.point(data.band().from);
  const CMatrix G = data.response(first);
  const CMatrix S = lti::inverse(small_loop(G, controller.K.response(first)), 1);
  if (lti::norm(S) <= kMostAtStart) return false;
  const CMatrix below = data.response(setup.point(data.band().from / 100));
  const CMatrix turned = (1 / lti::norm(G)) * G - (1 / lti::norm(below)) * below;
  return lti::norm(turned) > kMostAtStart;
}

/// Takes out the channels of `map`, and notes why.
void leave_out(ChannelSteps& result, Map map, const std::string& because) {
  // The effort rests on the same evidence as the output that it drives.
  const auto goes = [&](Map other) {
    return other == map || (map == Map::kTyr && other == Map::kTur);
  };
  for (std::size_t i = result.channels.size(); i-- > 0;) {
    if (!goes(result.channels[i].map)) continue;
    result.channels.erase(result.channels.begin() + static_cast<std::ptrdiff_t>(i));
    result.steps.signals.erase(result.steps.signals.begin() + static_cast<std::ptrdiff_t>(i));
  }
  const char* name = map == Map::kGS ? "load step" : "set-point step";
  result.note += fmt::format("{}The {} is left out: {}.", result.note.empty() ? "" : " ",
                             map == Map::kTur ? "control effort" : name, because);
}

/// `at_end` is the value of `map` at the last sample.
bool outlasts_data(const ChannelSteps& result, Map map, const CMatrix& at_end) {
  double size = 0;
  double left = 0;
  for (std::size_t i = 0; i < result.channels.size(); ++i) {
    const StepChannel& channel = result.channels[i];
    if (channel.map != map) continue;
    size = std::max(size, result.steps.signals[i].size);
    left = std::max(left, lti::magnitude(at_end(channel.row, channel.col)));
  }
  return left > kMostAtEnd * size;
}

/// A coupling that is mere rounding beside the other channels need not come to rest.
bool is_resolved(const ChannelSteps& result, Map map) {
  double largest = 0;
  double unresolved = -1;
  for (std::size_t i = 0; i < result.channels.size(); ++i) {
    if (result.channels[i].map != map) continue;
    const lti::StepSignal& signal = result.steps.signals[i];
    largest = std::max(largest, signal.size);
    if (!signal.resolved) unresolved = std::max(unresolved, signal.size);
  }
  return unresolved < 1e-9 * largest;
}

}  // namespace

std::string reason_for_none(const Setup& setup, const Scenario& plant, const Candidate& controller,
                            const Stability& stability) {
  if (stability.verdict == Verdict::kUnstable) return "The loop is unstable.";
  if (stability.verdict != Verdict::kStable) return "The loop is not shown to be stable.";
  if (plant.data && starts_too_high(setup, *plant.data, controller)) {
    return fmt::format("The data starts at {:.4g} rad/s, too high to show how a step settles.",
                       plant.data->band().from);
  }
  return "";
}

std::vector<double> survey_frequencies(const Setup& setup, const Scenario& plant,
                                       const Candidate& controller, const Stability& stability) {
  std::vector<double> w = make_sweep(setup, plant, controller, stability).w;
  if (!plant.data) return w;
  // The controller may act below the data, where the sweep does not go.
  double lowest = w.front();
  for (const Complex feature : controller.K.features()) {
    const double corner = lti::magnitude(feature);
    if (corner > 1e-9 * w.front()) lowest = std::min(lowest, corner);
  }
  const std::vector<double> below = lti::log_spaced({lowest / 30, w.front()}, 30);
  w.insert(w.begin(), below.begin(), below.end() - 1);
  return w;
}

ChannelSteps channel_steps(const Setup& setup, const Scenario& plant, const Candidate& controller,
                           const Stability& stability, std::vector<StepChannel> channels) {
  if (plant.generalised) return {{}, {}, "A generalised plant has no set-point or load to step."};
  if (std::string reason = reason_for_none(setup, plant, controller, stability); !reason.empty()) {
    return {{}, {}, std::move(reason)};
  }
  const lti::StepSources sources{
      .response =
          [&](const Points& at, std::span<Complex> values) {
            pick({faded_plant(plant, at, false), controller.sample(at)}, channels, values);
          },
      .jumps = jumps(plant, controller, channels),
      .survey = survey_frequencies(setup, plant, controller, stability),
      .sample_time = setup.sample_time,
      .delay = (plant.data ? apparent_delay(*plant.data) : plant.model->longest_delay()) +
               controller.longest_delay(),
      .noisy = plant.data.has_value()};
  lti::StepSignals steps = lti::step_transform(sources);
  ChannelSteps result{std::move(channels), std::move(steps), ""};

  if (stops_short(plant)) {
    const Point end = setup.point(plant.data->band().to);
    const PlantSample G{plant.response(end), nullptr};
    const ControllerSample K = controller.sample(end);
    for (const Map map : {Map::kTyr, Map::kGS}) {
      if (!outlasts_data(result, map, Loop(G, K).map(map))) continue;
      leave_out(result, map,
                fmt::format("the data ends at {:.4g} rad/s, before the response has rolled off",
                            end.s.imag()));
    }
  }
  for (const Map map : {Map::kTyr, Map::kTur, Map::kGS}) {
    if (!is_resolved(result, map)) leave_out(result, map, "it rings for too long to follow");
  }
  return result;
}

}  // namespace loopwright::internal
