#include "problem/blocks/context.hpp"

#include <algorithm>

namespace loopwright::internal {
namespace {

constexpr double kResonantDamping = 0.3;  ///< Below it, a pair of poles has a peak of over 4 dB.
constexpr double kResonantPeak = 1.5;     ///< The same for data: over the dips on both sides.
constexpr int kSteepestRollOff = 4;       ///< Also taken for data, whose tail the verifier judges.

struct Resonance {
  double frequency, prominence;
};

void add_resonances(const lti::Model& model, std::vector<Resonance>& found) {
  for (const Complex pole : model.poles()) {
    const Complex s = Point::at_x(pole, model.sample_time()).s;
    const double damping = std::abs(s.real()) / std::abs(s);
    if (s.imag() > 0 && damping < kResonantDamping) found.push_back({std::abs(s), 0.5 / damping});
  }
}

/// Peaks that are the highest within a sixth of an octave, against the dips within an octave.
void add_resonances(const Measured& data, double T, std::vector<Resonance>& found) {
  constexpr int kPerOctave = 96;
  const Band band = data.band();
  const int count = 2 + static_cast<int>(kPerOctave * std::log2(band.to / band.from));
  const auto frequency = [&](int k) {
    return band.from * std::pow(band.to / band.from, k / (count - 1.0));
  };
  std::vector<double> gain(count);
  for (int k = 0; k < count; ++k)
    gain[k] = lti::norm(data.response(Point::at_frequency(frequency(k), T)));
  const auto between = [&](int from, int to) {
    return std::span(gain.begin() + std::max(from, 0), gain.begin() + std::min(to + 1, count));
  };
  for (int k = 0; k < count; ++k) {
    if (gain[k] < std::ranges::max(between(k - kPerOctave / 6, k + kPerOctave / 6))) continue;
    const double dip = std::max(std::ranges::min(between(k - kPerOctave, k)),
                                std::ranges::min(between(k, k + kPerOctave)));
    if (gain[k] > kResonantPeak * dip) found.push_back({frequency(k), gain[k] / dip});
  }
}

std::vector<double> resonances_of(const std::vector<Scenario>& plants, double T) {
  std::vector<Resonance> found;
  for (const Scenario& plant : plants) {
    if (plant.model) add_resonances(*plant.model, found);
    if (plant.data) add_resonances(*plant.data, T, found);
  }
  std::ranges::stable_sort(found, std::ranges::greater(), &Resonance::prominence);
  std::vector<double> frequencies(found.size());
  std::ranges::transform(found, frequencies.begin(), &Resonance::frequency);
  return frequencies;
}

/// From the slope far above every feature.
int relative_degree_of(const lti::Model& model, double highest_feature) {
  const auto gain = [&](double w) { return lti::norm(model.envelope(Point::at_frequency(w, 0))); };
  const double slope = std::log2(gain(100 * highest_feature) / gain(200 * highest_feature));
  return slope < kSteepestRollOff ? static_cast<int>(std::lround(slope)) : kSteepestRollOff;
}

}  // namespace

BlockContext context_of(const Setup& setup) {
  BlockContext context{setup.controls(), setup.measurements(), setup.sample_time, setup.band};
  context.relative_degree = kSteepestRollOff;
  for (const Scenario& plant : setup.plants) {
    if (plant.model && setup.sample_time == 0) {
      context.relative_degree =
          std::min(context.relative_degree, relative_degree_of(*plant.model, setup.band.to));
    }
    if (plant.data) context.data_end = std::min(context.data_end, plant.data->band().to);
  }
  for (const LoopGoal& goal : setup.goals) {
    for (const LoopGoal::Term& term : goal.terms) {
      context.sees_reference |=
          term.on == Map::kTyr || term.on == Map::kTur || term.on == Map::kTer;
      context.limits_high_frequencies |=
          goal.band.to >= setup.band.to &&
          (term.on == Map::kKS || term.on == Map::kTur || term.on == Map::kTzw);
    }
  }
  context.maximises = !setup.has_soft_goal() && setup.maximize != Maximize::kLinearMargin;
  context.resonances = [plants = setup.plants, T = setup.sample_time] {
    return resonances_of(plants, T);
  };
  context.strictly_proper = setup.needs_strictly_proper;
  return context;
}

}  // namespace loopwright::internal
