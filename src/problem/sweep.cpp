#include "problem/sweep.hpp"

#include <algorithm>
#include <cmath>

#include "measured/between_samples.hpp"
#include "numeric/scalar_search.hpp"
#include "problem/closed_loop.hpp"
#include "problem/loop_gain.hpp"

namespace loopwright::internal {
namespace {

using lti::Model;

/// Under this loop gain, a delay moves no peak by as much as the verifier resolves.
constexpr double kNoRipple = 1e-11;

constexpr double kFineness = 0.25;
constexpr double kLeastDamping = 1e-8;
/// The sweep reaches this factor beyond the outermost features.
constexpr double kReach = 30;
constexpr int kPointsPerPeriod = 10;
/// The step of det(I + L) between frequencies, against its size: about the same share of the width
/// of a closed-loop peak.
constexpr double kLongestChord = 0.4;
constexpr std::size_t kMostPoints = 200'000;

void append(std::vector<Complex>& to, const std::vector<Complex>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

void sort_unique(std::vector<double>& w) {
  std::sort(w.begin(), w.end());
  w.erase(std::unique(w.begin(), w.end()), w.end());
}

/// Adds to a grid what a delay calls for, where no closed-loop poles are there to be resolved.
class Refiner {
 public:
  Refiner(const Model& G, const Candidate& controller)
      : G_(&G),
        K_(&controller.K),
        one_delay_(FarLoop(G, *K_).has_one_delay() &&
                   controller.longest_delay() == K_->longest_delay()) {}

  /// Takes in the crossovers that lie on the asymptotes beyond all features.
  void widen(Scales& scales) const {
    for (int decade = 0; decade < 30 && nears_one(scales.smallest, 0.1); ++decade) {
      scales.smallest *= 0.1;
    }
    if (K_->sample_time() > 0) return;
    for (int decade = 0; decade < 30; ++decade) {
      const double gain = envelope(3 * scales.largest);
      if (!(gain > 0.1 && envelope(30 * scales.largest) < 0.3 * gain)) break;
      scales.largest *= 10;
    }
  }

  void refine(Sweep& sweep) const {
    const std::vector<double> base = std::move(sweep.w);
    const double period = sweep.ripple_period;
    // Several delays beat against each other, so a short window says less of its surroundings.
    const double widest = period > 0 ? (one_delay_ ? 2 : 12) * period : lti::kInfinity;
    sweep.w.clear();
    for (std::size_t k = 0; k + 1 < base.size(); ++k) {
      if (base[k + 1] - base[k] <= widest) {
        resolve({base[k], base[k + 1]}, period, sweep.w);
        continue;
      }
      sweep.ripple_from = std::min(sweep.ripple_from, base[k]);
      sweep.w.push_back(base[k]);
      const Probe here{base[k], envelope(base[k])};
      if (one_delay_ && here.value < kNoRipple) continue;
      resolve({base[k], base[k] + 0.7 * widest}, period, sweep.w);
      const double before = base[k > 0 ? k - 1 : 0];
      if (here.value < (1 + 1e-9) * std::max(envelope(before), envelope(base[k + 1]))) continue;
      const double top =
          maximise([&](double w) { return envelope(w); }, before, here, base[k + 1]).w;
      resolve({std::max(top - 0.6 * widest, before), std::min(top + 0.6 * widest, base[k + 1])},
              period, sweep.w);
    }
    if (sweep.w.size() >= kMostPoints) sweep.exhausted_at = sweep.w[kMostPoints - 1];
    sweep.w.push_back(base.back());
    sort_unique(sweep.w);
  }

 private:
  [[nodiscard]] CMatrix loop(double w) const {
    const Point at = Point::at_frequency(w, K_->sample_time());
    return small_loop(G_->response(at), K_->response(at));
  }

  [[nodiscard]] ReturnDifference return_difference(double w) const {
    return ReturnDifference::of(loop(w),
                                inner_gains(*K_, Point::at_frequency(w, K_->sample_time())));
  }

  [[nodiscard]] double envelope(double w) const {
    if (one_delay_) return spectral_radius(loop(w));
    const Point at = Point::at_frequency(w, K_->sample_time());
    return spectral_radius(small_loop(G_->envelope(at), K_->envelope(at)));
  }

  /// True if an eigenvalue of L is on its way through 1 as the frequency goes on by `factor`.
  [[nodiscard]] bool nears_one(double w, double factor) const {
    const auto sizes = [&](double at) {
      const CMatrix L = loop(at);
      std::vector<double> result;
      if (!std::isfinite(L.squared_norm())) return result;
      for (const Complex value : lti::eigenvalues(L)) result.push_back(lti::magnitude(value));
      std::sort(result.begin(), result.end());
      return result;
    };
    const std::vector<double> here = sizes(w * factor);
    const std::vector<double> next = sizes(w * factor * factor);
    for (std::size_t i = 0; i < std::min(here.size(), next.size()); ++i) {
      if (here[i] < 1e-10 * here.back()) continue;
      if (here[i] < 10 ? next[i] > 3 * here[i] : next[i] < 0.3 * here[i]) return true;
    }
    return false;
  }

  void resolve(Band band, double period, std::vector<double>& w) const {
    const double width = band.to - band.from;
    const int steps = period > 0 ? 1 + static_cast<int>(kPointsPerPeriod * width / period) : 1;
    double from = band.from;
    ReturnDifference left = return_difference(from);
    w.push_back(from);
    for (int step = 1; step <= steps; ++step) {
      const double to = step == steps ? band.to : band.from + width * step / steps;
      const ReturnDifference right = return_difference(to);
      bisect({from, to}, left, right, w);
      from = to;
      left = right;
    }
  }

  void bisect(Band band, const ReturnDifference& left, const ReturnDifference& right,
              std::vector<double>& w) const {
    if (relative_chord(left, right) > kLongestChord && w.size() < kMostPoints &&
        band.to - band.from > 4 * kLeastDamping * band.to) {
      const double middle = 0.5 * (band.from + band.to);
      const ReturnDifference det = return_difference(middle);
      bisect({band.from, middle}, left, det, w);
      bisect({middle, band.to}, det, right, w);
    } else {
      w.push_back(band.to);
    }
  }

  const Model* G_;
  const Model* K_;
  bool one_delay_;
};

Band band_around(const Scales& scales, double T) {
  const double nyquist = lti::nyquist_frequency(T);
  return {std::max(std::min(scales.smallest, nyquist) / kReach, 1e-30 * scales.largest),
          T > 0 ? nyquist : kReach * scales.largest};
}

double longest_delay(const Scenario& plant, const Candidate& controller) {
  const Model& whole = plant.generalised ? plant.generalised->whole : *plant.model;
  return whole.longest_delay() + controller.longest_delay();
}

Sweep sweep_model(const Setup& setup, const Scenario& plant, const Candidate& controller,
                  const Stability& stability) {
  const double T = setup.sample_time;
  const double nyquist = lti::nyquist_frequency(T);
  std::vector<Complex> features = controller.K.features();
  if (controller.F) append(features, controller.F->features());
  for (const Model& block : controller.blocks) append(features, block.features());
  for (const Complex pole : stability.poles) {
    if (pole.imag() >= 0) features.push_back(Point::at_x(pole, T).s);
  }
  if (plant.uncertainty) append(features, plant.uncertainty->features(T));
  std::vector<double> corners;
  if (plant.discs)
    corners.assign(plant.discs->frequencies().begin(), plant.discs->frequencies().end());
  std::erase_if(corners, [&](double w) { return w > nyquist; });
  for (const LoopGoal& goal : setup.goals) {
    append(features, goal.features);
    corners.insert(corners.end(), {goal.band.from, goal.band.to});
    for (const Complex feature : goal.features) {
      if (feature.imag() == 0) corners.push_back(std::abs(feature.real()));
    }
  }
  double lag = 0;
  for (const LoopGoal& goal : setup.goals) lag = std::max(lag, goal.longest_delay());
  const double delay = longest_delay(plant, controller) + lag;
  const bool needs_refining =
      !stability.poles_confirmed || lag > 0 ||
      (delay > 0 && plant.generalised && plant.generalised->whole.realisation() == nullptr);
  Scales scales;
  scales.add(features);
  for (const double w : {1 / delay, nyquist}) scales.add(w);
  // Close to an undamped pole a matrix loop is huge and of low rank, and its maps lose digits.
  const auto is_open_loop = [](const LoopGoal& goal) { return uses(goal, Map::kL); };
  const bool keeps_clear =
      !setup.is_siso() && !needs_refining && std::ranges::none_of(setup.goals, is_open_loop);
  const double least_damping = keeps_clear ? 1e-3 : 0;
  // An integrator of a state-space plant may have been computed as a pole of rounding size.
  const double negligible = scales.empty() ? 0 : 1e-10 * scales.smallest;
  for (const Complex feature :
       plant.generalised ? plant.generalised->whole.features() : plant.model->features()) {
    if (lti::magnitude(feature) <= negligible) continue;
    features.emplace_back(std::min(-std::abs(feature.real()), -least_damping * feature.imag()),
                          feature.imag());
    scales.add(lti::magnitude(feature));
  }
  for (const double w : corners) scales.add(w);
  if (scales.empty()) scales.add(1.0);
  if (needs_refining) Refiner(*plant.model, controller).widen(scales);

  const Band band = band_around(scales, T);
  Sweep sweep{.w = lti::resolving_grid(band, features, kFineness, kLeastDamping), .sample_time = T};
  for (const double w : corners) {
    if (band.contains(w)) sweep.w.push_back(w);
  }
  sort_unique(sweep.w);
  if (needs_refining) {
    sweep.ripple_period = delay > 0 ? 2 * lti::kPi / delay : 0;
    Refiner(*plant.model, controller).refine(sweep);
  }
  return sweep;
}

Sweep sweep_data(const Measured& plant, const Model& K) {
  std::vector<double> judged = unresolved_frequencies(plant, K);
  const auto added = static_cast<std::ptrdiff_t>(judged.size());
  judged.insert(judged.end(), plant.frequencies().begin(), plant.frequencies().end());
  std::inplace_merge(judged.begin(), judged.begin() + added, judged.end());
  if (added > 0) judged.erase(std::unique(judged.begin(), judged.end()), judged.end());

  Sweep sweep{.sample_time = K.sample_time()};
  const double delay = plant.delay() + K.longest_delay();
  const auto is_wide = [delay](double from, double to) { return (to - from) * delay >= 1; };
  if (delay == 0 || std::ranges::adjacent_find(judged, is_wide) == judged.end()) {
    sweep.judged.assign(judged.size(), true);
    sweep.w = std::move(judged);
    return sweep;
  }
  double spare = kMostPoints;
  for (std::size_t k = 0; k < judged.size(); ++k) {
    sweep.w.push_back(judged[k]);
    sweep.judged.push_back(true);
    const double width = k + 1 < judged.size() ? judged[k + 1] - judged[k] : 0;
    const double extra = std::floor(width * delay);
    if (extra > spare) {
      sweep.exhausted_at = sweep.exhausted_at.value_or(judged[k]);
      continue;
    }
    spare -= extra;
    for (int i = 1; i <= extra; ++i) {
      sweep.w.push_back(judged[k] + width * i / (extra + 1));
      sweep.judged.push_back(false);
    }
  }
  return sweep;
}

}  // namespace

Sweep make_sweep(const Setup& setup, const Scenario& plant, const Candidate& controller,
                 const Stability& stability) {
  return plant.data ? sweep_data(*plant.data, controller.K)
                    : sweep_model(setup, plant, controller, stability);
}

Sweep make_sweep(const Model& system) {
  const double T = system.sample_time();
  std::vector<Complex> features;
  for (const Complex pole : system.poles()) features.push_back(Point::at_x(pole, T).s);
  Scales scales;
  scales.add(features);
  scales.add(lti::nyquist_frequency(T));
  if (scales.empty()) scales.add(1.0);
  return {.w = lti::resolving_grid(band_around(scales, T), features, kFineness, 0),
          .sample_time = T};
}

}  // namespace loopwright::internal
