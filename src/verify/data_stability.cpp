#include "verify/data_stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/wording.hpp"
#include "verify/between_samples.hpp"
#include "verify/winding.hpp"

namespace loopwright::internal {
namespace {

using lti::kPi;
using lti::magnitude;

/// Within this share of a half turn of the real axis, noise cannot change the rounded count.
constexpr double kRealAtNyquist = 0.25;

/// The contour's shift, as a share of the first frequency or the controller's slowest feature.
constexpr double kDataShift = 1e-9;

/// Watches the curve for places where the true loop may pass -1 on the other side.
class NearMissMonitor {
 public:
  explicit NearMissMonitor(const Measured& plant) : plant_(&plant), band_(plant.band()) {}

  void see(const Winding::Node& node) {
    if (node.w < band_.from) {
      if (!below && may_reach_minus_one(node)) below = node.w;
    } else if (node.w <= band_.to) {
      const auto w = plant_->frequencies();
      constexpr std::size_t kStretch = SampledCurve::kStretch;
      while (interval_ + kStretch + 1 < w.size() && w[interval_ + kStretch] <= node.w) {
        interval_ += kStretch;
      }
      while (interval_ + 2 < w.size() && w[interval_ + 1] <= node.w) ++interval_;
      if (!is_within_roughness(node)) return;
      if (!rough) rough = node.w;
      if (rough_intervals == 0 || last_rough_ != interval_) ++rough_intervals;
      last_rough_ = interval_;
    }
  }

  std::optional<double> below;  ///< Where the loop may meet -1 below the data.
  std::optional<double> rough;  ///< Where it first passes -1 within the roughness of the samples.
  int rough_intervals = 0;

 private:
  [[nodiscard]] bool may_reach_minus_one(const Winding::Node& node) const {
    const LowEnd::Uncertainty& doubt = plant_->low_end().doubt();
    const double distance = band_.from / std::max(node.w, kDataShift * band_.from);
    const double least = 1 / (doubt.factor * std::pow(distance, doubt.steeper));
    if (doubt.blind) return !(spectral_radius_bound(node.L, least) < least);
    const double most = doubt.factor * std::pow(distance, doubt.flatter);
    const auto is_near = [&](Complex value) {
      const double size = magnitude(value);
      return size >= least && size <= most && std::abs(std::arg(-value)) <= doubt.phase;
    };
    if (node.L.is_scalar()) return is_near(node.L[0]);
    if (!std::isfinite(node.L.squared_norm())) return true;
    if (lti::inverse(node.L).squared_norm() * most * most < 1) return false;
    const std::vector<Complex> values = lti::eigenvalues(node.L);
    return std::any_of(values.begin(), values.end(), is_near);
  }

  /// An error E in G changes det(I + L) by the share trace(K S E); entries err independently.
  [[nodiscard]] bool is_within_roughness(const Winding::Node& node) const {
    if (node.G.is_scalar()) {
      const double error = plant_->curve().roughness(interval_, 0, node.G[0]);
      return !(std::norm(error * node.K[0]) < std::norm(1.0 + node.L[0]));
    }
    const CMatrix S = lti::inverse(node.L, 1);
    const CMatrix KS = node.G.rows() <= node.G.cols() ? node.K * S : S * node.K;
    double sum = 0;
    for (int i = 0; i < node.G.rows(); ++i) {
      for (int j = 0; j < node.G.cols(); ++j) {
        const double error =
            plant_->curve().roughness(interval_, i * node.G.cols() + j, node.G(i, j));
        sum += error * error * std::norm(KS(j, i));
      }
    }
    return !(sum < 1);
  }

  const Measured* plant_;
  Band band_;
  std::size_t interval_ = 0;
  std::size_t last_rough_ = 0;
};

/// The number of unstable closed-loop poles, and what keeps it from being certain.
class Count {
 public:
  enum class Place : std::uint8_t { kWithinData, kBeyondData };

  void add(int poles) { nominal_ += poles; }
  /// The true count may be up to `fewer` lower, or any amount higher, until `wanted` is measured.
  void doubt(Place place, int fewer, Band wanted, std::string reason) {
    wanted_ = {std::min(wanted_.from, wanted.from), std::max(wanted_.to, wanted.to)};
    slack_ += fewer;
    doubt_within_ = doubt_within_ || place == Place::kWithinData;
    reasons_ += (reasons_.empty() ? "" : "; also, ") + std::move(reason);
  }
  void doubt_extension() { extension_holds_ = false; }
  void doubt_sign() { sign_unknown_ = true; }

  [[nodiscard]] Stability verdict() const {
    if (nominal_ > slack_) {
      return {Verdict::kUnstable, false,
              reasons_.empty() ? describe_unstable_poles(nominal_)
                               : "the loop goes round -1 too often to be stable, whatever the data "
                                 "leaves open"};
    }
    if (!reasons_.empty()) {
      return {.verdict = Verdict::kInconclusive,
              .stable_if_extended = nominal_ == 0 && !doubt_within_ && extension_holds_,
              .reason = reasons_,
              .wanted = wanted_,
              .sign_unknown = sign_unknown_};
    }
    if (nominal_ == 0) return {Verdict::kStable, true};
    return {Verdict::kInconclusive, false,
            fmt::format("the loop goes round -1 as only a plant with at least {} more unstable "
                        "pole{} could; check `unstable_poles`, `integrators` and the sign of the "
                        "data's phase",
                        -nominal_, nominal_ == -1 ? "" : "s")};
  }

 private:
  int nominal_ = 0;
  int slack_ = 0;
  bool doubt_within_ = false;
  bool extension_holds_ = true;
  bool sign_unknown_ = false;
  Band wanted_{lti::kInfinity, 0};
  std::string reasons_;
};

using Place = Count::Place;

Band around(double w) { return {0.5 * w, 2 * w}; }

/// From sample `first`, where the winding stands, over at most `stretches` of the curve. Returns
/// how many it has passed.
std::size_t leap_over(Winding& winding, const Measured& plant, std::size_t first,
                      std::size_t stretches) {
  constexpr std::size_t kStretch = SampledCurve::kStretch;
  const auto w = plant.frequencies();
  stretches = std::min(stretches, plant.curve().stretches() - first / kStretch);
  const double reach = w[first] + winding.longest_leap();
  while (stretches > 0 && w[first + stretches * kStretch] > reach) --stretches;
  for (; stretches > 0; stretches /= 2) {
    const std::size_t last = first + stretches * kStretch;
    CMatrix spread = plant.curve().spread(first / kStretch, stretches);
    if (plant.delay() > 0) {
      spread += plant.delay() * (w[last] - w[first]) * entry_sizes(winding.here().G);
    }
    if (winding.leap(w[last], plant.sample(last), spread)) break;
  }
  return stretches;
}

/// Sample by sample, but for dense stretches on which the loop is nowhere near -1.
void follow_samples(Winding& winding, const Contour& contour, const Measured& plant,
                    const lti::Model& K) {
  constexpr std::size_t kStretch = SampledCurve::kStretch;
  constexpr std::size_t kAtOnce = 128;
  const auto w = plant.frequencies();
  winding.advance(w.front());
  Series controller;  // At the samples after `base`.
  std::size_t base = 0;
  std::size_t leapt = 0;
  for (std::size_t k = 0; k + 1 < w.size();) {
    if (k % kStretch == 0 && k / kStretch < plant.curve().stretches()) {
      leapt = leap_over(winding, plant, k, leapt + leapt / 2 + 1);
      k += leapt * kStretch;
      if (leapt > 0) continue;
    }
    if (k >= base + controller.length()) {
      std::vector<Point> points(std::min(kAtOnce, w.size() - 1 - k));
      for (std::size_t i = 0; i < points.size(); ++i) points[i] = contour.at(w[k + 1 + i]);
      controller = K.response(Points(std::move(points)));
      base = k;
    }
    const int arcs = 1 + static_cast<int>(plant.curve().turn(k) / 1.6);
    for (int arc = 1; arc < arcs; ++arc) {
      winding.advance_along_arc(w[k] * std::pow(w[k + 1] / w[k], static_cast<double>(arc) / arcs));
    }
    if (!winding.advance_along_arc(w[k + 1], plant.sample(k + 1), controller.at(k - base))) return;
    ++k;
  }
}

/// The highest frequency at which the loop gain beyond the data is not safely under 1.
std::optional<double> last_untrusted_frequency(const Measured& plant, const lti::Model& K,
                                               const std::vector<Complex>& features) {
  const double T = K.sample_time();
  Scales scales;
  scales.add(features);
  scales.add(plant.band().to);
  const Band beyond{plant.band().to, T > 0 ? lti::nyquist_frequency(T) : 30 * scales.largest};
  const std::vector<double> grid = lti::resolving_grid(beyond, features, 0.2, 1e-6);
  const bool is_delayed = K.longest_delay() > 0;
  for (auto w = grid.rbegin(); w != grid.rend(); ++w) {
    const Point at = Point::at_frequency(*w, T);
    // Delays make the controller ripple between the points of the grid.
    const CMatrix L = is_delayed ? small_loop(entry_sizes(plant.tail_bound(*w)), K.envelope(at))
                                 : small_loop(plant.tail_bound(*w), K.response(at));
    if (!(spectral_radius_bound(L, Measured::kTrustedTailGain) < Measured::kTrustedTailGain)) {
      return *w;
    }
  }
  return {};
}

/// Takes the curve from the last sample to the real axis, and returns its whole phase.
double close_above(Winding& winding, const Measured& plant, const WindingLoop& loop,
                   const Contour& contour, Count& count) {
  const double nyquist = lti::nyquist_frequency(loop.K->sample_time());
  const int loops = winding.here().L.rows();
  if (plant.reaches_nyquist()) {
    winding.advance(nyquist);
    if (std::abs(std::remainder(winding.phase(), kPi)) > kRealAtNyquist * kPi) {
      count.doubt(Place::kWithinData, loops, {0.3 * nyquist, nyquist},
                  "the loop is near -1 at the Nyquist frequency, where the data is not real as a "
                  "sampled response must be; check `sample_time` and `delay`, or lower the gain "
                  "there");
    }
    return winding.phase();
  }
  const std::optional<double> untrusted = last_untrusted_frequency(plant, *loop.K, loop.features);
  // The controller's inner loop is known at every frequency, so it is followed to the end.
  const auto phase_so_far = [&] {
    const std::optional<double> rest = inner_phase_beyond(*loop.K, contour, winding.here().w);
    if (!rest) {
      count.doubt(Place::kWithinData, 2, {plant.band().to, std::min(nyquist, 10 * plant.band().to)},
                  "a loop among the blocks is on the edge of stability above the data");
    }
    return winding.phase() + rest.value_or(0);
  };
  const double measured_phase = phase_so_far();
  if (!untrusted) return measured_phase - eigenvalue_phase(winding.here().L);

  count.doubt(Place::kBeyondData, 2 * loops + plant.unstable_poles(),
              {plant.band().to, std::min(nyquist, 10 * plant.band().to)},
              fmt::format("the data ends at {}, and from there on the loop gain is not safely "
                          "under 1; measure to a higher frequency, or lower the controller's gain "
                          "there",
                          describe_frequency(plant.band().to)));
  winding.give_up_below(winding.phase() - 4 * kPi * loops);
  winding.advance(std::min(nyquist, 1.5 * *untrusted));
  for (int decade = 0; decade < 6 && !(spectral_radius(winding.here().L) < 1); ++decade) {
    winding.advance(std::min(nyquist, 10 * winding.here().w));
  }
  const bool closed =
      winding.outcome() == Winding::Outcome::kFollowed && spectral_radius(winding.here().L) < 1;
  const double phase =
      closed ? phase_so_far() - eigenvalue_phase(winding.here().L) : measured_phase;
  if (!closed) count.doubt_extension();
  // Turns that only the extension makes are no evidence of instability.
  if (phase < measured_phase - kPi) {
    count.doubt_extension();
    return measured_phase;
  }
  return phase;
}

void add_near_misses(const NearMissMonitor& monitor, const Measured& plant, int loops,
                     Count& count) {
  if (monitor.rough) {
    count.doubt(Place::kWithinData, 2 * monitor.rough_intervals, around(*monitor.rough),
                fmt::format("near {} the loop passes -1 by less than the samples' noise or "
                            "spacing; measure more finely or average more there, or keep the loop "
                            "further from -1",
                            describe_frequency(*monitor.rough)));
  }
  if (!monitor.below) return;
  const LowEnd::Uncertainty& doubt = plant.low_end().doubt();
  const std::string first = describe_frequency(plant.band().from);
  const int half_turns =
      2 + doubt.steeper + doubt.flatter + static_cast<int>(std::min(doubt.phase / kPi, 1e4));
  const int fewer = loops * half_turns + plant.unstable_poles();
  if (doubt.blind) count.doubt_sign();
  count.doubt(Place::kBeyondData, fewer, {0.1 * plant.band().from, 3 * plant.band().from},
              doubt.blind
                  ? fmt::format("at its first sample, {}, the data has not settled to the slope "
                                "and phase of {} integrator{}, so the sign of the plant's gain "
                                "cannot be told; measure to a lower frequency, or correct "
                                "`integrators`",
                                first, plant.integrators(), plant.integrators() == 1 ? "" : "s")
                  : fmt::format("the data starts at {}, and the loop may come near -1 below that; "
                                "measure to a lower frequency, or raise the gain so that the "
                                "crossover lies within the data",
                                first));
}

void add_resonance_doubts(const Measured& plant, const WindingLoop& loop, const Contour& contour,
                          Count& count) {
  bool reported = false;
  int fewer = 0;
  double frequency = 0;
  for (const NarrowResonance& resonance : plant.narrow_resonances()) {
    const MissedPoles missed = missed_poles(plant, resonance, loop, contour);
    if (missed.least == 0 && missed.most == 0) continue;
    count.add(missed.most);
    fewer += missed.most - missed.least;
    if (!reported) frequency = resonance.frequency;
    reported = true;
  }
  if (!reported) return;
  count.doubt(
      Place::kWithinData, fewer, around(frequency),
      fmt::format("a resonance near {} is narrower than the spacing of the samples and may "
                  "swing the loop round -1; measure more finely there, or put a notch on it",
                  describe_frequency(frequency)));
}

}  // namespace

Stability assess_data(const Measured& plant, const lti::Model& K, bool may_drift) {
  WindingLoop loop{.plant = [&plant](const Point& at) { return plant.response(at); },
                   .K = &K,
                   .poles = K.poles(),
                   .features = K.features(),
                   .delay = plant.delay() + K.longest_delay()};
  // One more than there are, so that the steps below the data are always in proportion to w.
  loop.poles.resize(loop.poles.size() + plant.integrators() + 1);
  Scales scales;
  scales.add(loop.features);
  const double first = plant.band().from;
  const double shift = kDataShift * std::clamp(scales.smallest, 1e-6 * first, first);
  const double drift = shift * kDriftDetour / kDataShift;
  const std::optional<Contour> contour =
      may_drift ? reliable_contour(loop, shift, kLongestDrift * drift, drift)
                : reliable_contour(loop, shift, 0.1 * first);
  if (!contour) return {Verdict::kInconclusive, false, describe_lost_channel()};

  NearMissMonitor monitor(plant);
  Winding winding(loop, *contour, 0, [&monitor](const Winding::Node& node) { monitor.see(node); });
  follow_samples(winding, *contour, plant, K);
  if (winding.outcome() != Winding::Outcome::kFollowed) {
    return {
        .verdict = Verdict::kInconclusive,
        .reason =
            winding.outcome() == Winding::Outcome::kTooLong
                ? "the loop gain stays high over too many turns of the delay to follow them; check "
                  "`delay`, or lower the gain"
                : "the loop passes through -1 at " + describe_frequency(winding.here().w) +
                      "; keep it further away",
        .wanted = around(winding.here().w)};
  }

  Count count;
  const double phase = close_above(winding, plant, loop, *contour, count);
  count.add(contour->count_enclosed(K.poles()) + (may_drift ? 0 : plant.integrators()) +
            plant.unstable_poles() - static_cast<int>(std::lround(phase / kPi)));
  add_near_misses(monitor, plant, winding.here().L.rows(), count);
  add_resonance_doubts(plant, loop, *contour, count);
  return count.verdict();
}

}  // namespace loopwright::internal
