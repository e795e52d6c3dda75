#include "verify/box/scan.hpp"

#include <algorithm>

#include "problem/box/places.hpp"
#include "requirements/kinds.hpp"
#include "verify/box/ascent.hpp"

namespace loopwright::internal {
namespace {

constexpr double kScanPerDecade = 4;
/// Round the crossover, gains change fastest with the plant.
constexpr int kPointsNearCrossover = 16;
constexpr std::size_t kPeaksOfAGoal = 3;
/// In logarithms: a peak on the grid that is further under the highest will not overtake it.
constexpr double kContending = 0.3;

std::vector<double> scan_frequencies(const Setup& setup, double crossover, Band band) {
  const Band wide{0.0317 * std::min(setup.band.from, crossover),
                  9.7 * std::max(setup.band.to, crossover)};
  std::vector<double> w =
      lti::log_spaced(wide, 2 + static_cast<int>(kScanPerDecade * std::log10(wide.to / wide.from)));
  const Band near{crossover / 4, crossover * 8};
  std::erase_if(w, [&](double each) { return near.contains(each); });
  std::ranges::copy(lti::log_spaced(near, kPointsNearCrossover), std::back_inserter(w));
  band.to = std::min(band.to, lti::nyquist_frequency(setup.sample_time));
  for (double& each : w) each = std::min(std::max(each, band.from), band.to);
  std::ranges::sort(w);
  w.erase(std::unique(w.begin(), w.end()), w.end());
  return w;
}

/// One goal's gain at one frequency, anywhere in the box.
class GainOverBox {
 public:
  GainOverBox(const Box& box, const Scenario& middle, const LoopGoal& goal,
              const Candidate& controller)
      : model_(&*box.model(middle.origin)),
        places_(box, middle.origin),
        middle_(&middle),
        goal_(&goal),
        controller_(&controller),
        place_(box.middle(middle.origin)) {}

  /// Its logarithm.
  double operator()(double w, std::span<const double> unit) {
    if (w != at_.s.imag()) {
      at_ = Point::at_frequency(w, controller_->K.sample_time());
      if (middle_->is_uncertain()) plant_ = middle_->sample(at_);
      sample_ = controller_->sample(at_);
      weights_ = goal_->weights(at_);
    }
    places_.move(place_, unit);
    plant_.G = model_->estimate(at_, place_.x);
    const double gain = std::log(goal_->value(Loop(plant_, sample_), weights_));
    return std::isnan(gain) ? -lti::kInfinity : gain;
  }

 private:
  const VaryingModel* model_;
  Places places_;
  const Scenario* middle_;
  const LoopGoal* goal_;
  const Candidate* controller_;
  Case place_;
  Point at_;
  PlantSample plant_;
  ControllerSample sample_;
  std::vector<CMatrix> weights_;
};

std::vector<Summit> highest_along(GainOverBox& gain, const std::vector<double>& w,
                                  std::size_t axes) {
  std::vector<Summit> ridge;
  for (const double each : w) {
    const auto f = [&](std::span<const double> unit) { return gain(each, unit); };
    // From the middle too, since the worst corner changes abruptly along the frequencies.
    Summit start{std::vector<double>(axes, 0.5), 0};
    start.value = f(start.at);
    if (!ridge.empty()) {
      const double followed = f(ridge.back().at);
      if (followed > start.value) start = {ridge.back().at, followed};
    }
    ridge.push_back(ascend(f, std::move(start), {0.5, 0.5, 0.02}));
  }
  std::vector<Summit> peaks;
  const double highest = std::ranges::max(ridge, {}, &Summit::value).value;
  for (std::size_t k = 0; k < w.size(); ++k) {
    const std::size_t before = k - std::min<std::size_t>(k, 1);
    const std::size_t after = std::min(k + 1, w.size() - 1);
    if (ridge[k].value < std::max({ridge[before].value, ridge[after].value, highest - kContending}))
      continue;
    const double span = w[after] / w[before];
    Summit start = ridge[k];
    start.at.push_back(span > 1 ? std::log(w[k] / w[before]) / std::log(span) : 0);
    const auto f = [&](std::span<const double> unit) {
      return gain(w[before] * std::pow(span, unit.back()), unit);
    };
    peaks.push_back(ascend(f, std::move(start), {0.25, 0.01, 1e-6}));
  }
  std::ranges::stable_sort(peaks, std::greater(), &Summit::value);
  peaks.resize(std::min(peaks.size(), kPeaksOfAGoal));
  return peaks;
}

}  // namespace

std::vector<Case> scan_for_peaks(const Box& box, std::size_t origin, const Setup& setup,
                                 const Candidate& controller, double crossover) {
  std::vector<LoopGoal> goals = goals_with_margins(setup);
  const auto is_sensitivity = [](const LoopGoal& goal) {
    const LoopGoal::Term& first = goal.terms.front();
    return goal.terms.size() == 1 && first.on == Map::kS && !first.route && goal.is_peak() &&
           first.weight.entries().empty() && goal.has_only_left_weights() && goal.band.from == 0 &&
           std::isinf(goal.band.to);
  };
  if (std::ranges::none_of(goals, is_sensitivity)) goals.push_back(plain_goal(Map::kS));
  const Scenario middle = box.scenario(box.middle(origin));
  const std::vector<Candidate> opened = setup.opened(controller);
  const Places places(box, origin);
  std::vector<Case> cases;
  for (const LoopGoal& goal : goals) {
    if (!goal.is_peak()) continue;
    GainOverBox gain(box, middle, goal, opened[goal.opening.value_or(0)]);
    for (const Summit& peak :
         highest_along(gain, scan_frequencies(setup, crossover, goal.band), places.size()))
      cases.push_back(places.at(peak.at));
  }
  return cases;
}

}  // namespace loopwright::internal
