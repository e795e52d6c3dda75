#include "verify/stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/wording.hpp"
#include "lti/loop_poles.hpp"
#include "lti/term.hpp"
#include "verify/data_stability.hpp"
#include "verify/winding.hpp"

namespace loopwright::internal {
namespace {

using lti::Model;

/// A delayed feedthrough this near a gain of 1 may be 1, and then the poles reach the boundary.
constexpr double kNeutralRounding = 1e-12;
/// A search takes eigenvalues on trust down to this share of the largest; the verifier never does.
constexpr double kTrustedDecay = 1e-10;

/// Rounding moves a double eigenvalue by about 1e-8 of the largest; a pole that is nearer the
/// boundary than this share of the largest is left to the argument principle.
constexpr double kEigenvalueDoubt = 1e-6;
/// Roughly the error of a pole against its distance from the boundary.
constexpr double kPoleAgreement = 1e-3;
/// The contour's shift, as a share of the slowest feature of the loop.
constexpr double kShift = 1e-11;
/// A plant's hidden integrator may have been computed as this share of its fastest pole.
constexpr double kPoleRounding = 1e-14;

/// A detour beyond this share of the slowest feature may go round a stable pole too.
constexpr double kDeepDetour = 1e-6;

/// Rounding moves a double pole at s = 0 by less than this share of the largest pole.
constexpr double kDriftRounding = 1e-7;
/// An inner loop may make an integrator, as 1 / (1 - exp(-s) / (s + 1)) does. At a shift of this
/// share of 1 / delay, its return difference keeps four digits.
constexpr double kInnerShift = 1e-12;

Stability stable() { return {Verdict::kStable, true}; }
Stability unstable(std::string reason) { return {Verdict::kUnstable, false, std::move(reason)}; }

/// Takes out the poles at s = 0, no more than the open loop has, and returns how many.
std::size_t drop_drifting(std::vector<Complex>& poles, const Model& G, const Model& K) {
  Scales scales;
  for (const auto* list : {&std::as_const(poles), &G.poles(), &K.poles()}) scales.add(*list);
  const auto is_still = [&](Complex x) {
    return lti::magnitude(x) <= kDriftRounding * scales.largest;
  };
  const auto integrators =
      std::ranges::count_if(G.poles(), is_still) + std::ranges::count_if(K.poles(), is_still);
  return std::ranges::count_if(poles, is_still) <= integrators ? std::erase_if(poles, is_still) : 0;
}

/// prod(x - closed) / prod(x - open), where any open-loop poles not listed are samples of delay.
ReturnDifference pole_ratio(const Point& at, const std::vector<Complex>& closed,
                            const std::vector<Complex>& open) {
  ReturnDifference ratio;
  for (std::size_t k = 0; k < closed.size(); ++k) {
    ratio.multiply((at.x - closed[k]) / (at.x - (k < open.size() ? open[k] : -1 / at.sample_time)));
  }
  return ratio;
}

/// Eigenvalues can be far off when a realisation is stiff or its parts nearly cancel. True ones
/// make `pole_ratio` equal det(I + L) / det(I + L(infinity)), which is tested on the boundary
/// beside each.
bool agree_with_response(const std::vector<Complex>& poles, std::size_t drifting, const Model& G,
                         const Model& K, const FarLoop& far) {
  const double T = K.sample_time();
  std::vector<Complex> open = G.poles();
  open.insert(open.end(), K.poles().begin(), K.poles().end());
  std::vector<Complex> closed = poles;
  closed.resize(poles.size() + drifting);
  return std::ranges::all_of(poles, [&](Complex pole) {
    if (pole.imag() < 0) return true;
    const Complex s = Point::at_x(pole, T).s;
    const double w = s.imag() + 0.618 * std::abs(s.real());
    const Point at = Point::at_frequency(std::min(w, lti::nyquist_frequency(T)), T);
    const CMatrix M = far.remainder(small_loop(G.response(at), K.response(at)));
    return relative_chord(ReturnDifference::of(M), pole_ratio(at, closed, open)) < kPoleAgreement;
  });
}

/// Unset if a pole is too near the boundary to tell.
std::optional<Stability> judge_poles(const std::vector<Complex>& poles, const Model& G,
                                     const Model& K) {
  const double T = K.sample_time();
  Scales scales;
  for (const auto* list : {&poles, &G.poles(), &K.poles()}) scales.add(*list);
  const double doubt = kEigenvalueDoubt * scales.largest;
  int count = 0;
  bool clear = true;
  Complex worst;
  for (const Complex pole : poles) {
    const double decay = lti::decay_rate(pole, T);
    clear = clear && decay > doubt;
    if (decay >= -doubt) continue;
    if (count++ == 0 || decay < lti::decay_rate(worst, T)) worst = pole;
  }
  if (clear) return stable();
  if (count == 0) return {};
  const std::string place = T > 0 ? fmt::format("|z| = {:.6g}", std::abs(1.0 + T * worst))
                            : worst.imag() == 0 ? fmt::format("s = {:.4g}", worst.real())
                                                : fmt::format("s = {:.4g} +/- {:.4g}j",
                                                              worst.real(), std::abs(worst.imag()));
  return unstable(describe_unstable_poles(count) + ", the worst at " + place);
}

WindingLoop winding_loop(const Model& G, const Model& K, const FarLoop& far) {
  WindingLoop loop{.plant = [&G](const Point& at) { return G.response(at); },
                   .K = &K,
                   .poles = G.poles(),
                   .features = G.features(),
                   .delay = G.longest_delay() + K.longest_delay()};
  loop.poles.insert(loop.poles.end(), K.poles().begin(), K.poles().end());
  for (const Complex feature : K.features()) loop.features.push_back(feature);
  if (!far.has_one_delay()) {
    loop.envelope = [&G, &K](const Point& at) {
      return spectral_radius_bound(small_loop(G.envelope(at), K.envelope(at)), 0.4);
    };
  }
  return loop;
}

/// A frequency beyond which det(I + L) no longer goes round the origin.
double last_frequency(const FarLoop& far, const Model& K, double fastest_feature) {
  const double enough = 0.5 * (1 + far.neutral_gain());
  const auto is_quiet = [&](double w) {
    const Point at = Point::at_frequency(w, 0);
    return far.remainder_bound(at) < enough && inner_bound(K, at) < 0.5;
  };
  double w = 30 * fastest_feature;
  while (w < 1e140 && !(is_quiet(w) && is_quiet(3 * w))) w *= 3;
  return w;
}

/// The fastest decay among the poles that may lie on the boundary but for rounding.
double rounded_decay(const Model& G) {
  Scales scales;
  scales.add(G.poles());
  double fastest = 0;
  for (const Complex pole : G.poles()) {
    const double decay = lti::decay_rate(pole, G.sample_time());
    if (decay < kPoleRounding * scales.largest) fastest = std::max(fastest, decay);
  }
  return fastest;
}

/// How many more integrators det(I + L) shows than the models list. One that several entries share
/// is counted by a rank, which misses a channel that is some twelve digits weaker than the others.
int missed_integrators(const WindingLoop& loop, const Contour& contour) {
  if (loop.K->outputs() * loop.K->inputs() == 1) return 0;
  constexpr double kRatio = 4;
  const double near = contour.gap(0);
  const auto return_difference = [&](double distance) {
    const Point at = Point::at_s({distance, distance}, contour.sample_time);
    return ReturnDifference::of(small_loop(loop.plant(at), loop.K->response(at)),
                                inner_gains(*loop.K, at));
  };
  const double slope =
      std::log(std::abs(return_difference(near).over(return_difference(kRatio * near)))) /
      std::log(kRatio);
  const auto listed = std::ranges::count_if(
      loop.poles, [&](Complex pole) { return lti::magnitude(pole) < 100 * near; });
  return std::isfinite(slope) ? std::max(static_cast<int>(std::lround(slope) - listed), 0) : 0;
}

/// The verdict from the closed-loop poles on the right of a contour that runs up to `end`.
Stability count_along(const Contour& contour, const WindingLoop& loop, const FarLoop& far,
                      double end, int missed) {
  Winding winding(loop, contour, 0);
  // Only poles and zeros can give back the phase that a delay takes.
  const double recoverable = static_cast<double>(loop.poles.size()) + 2.0 * far.direct().rows();
  if (loop.delay > 0) winding.give_up_below(-2 * lti::kPi * recoverable);
  winding.advance(end);

  switch (winding.outcome()) {
    case Winding::Outcome::kFollowed:
      break;
    case Winding::Outcome::kThroughOrigin:
      // A detour keeps clear of the boundary, so a jump in phase beside it is rounding.
      if (winding.here().w < 100 * std::abs(contour.detour)) {
        return {Verdict::kInconclusive, false, describe_lost_channel()};
      }
      return unstable("the closed loop has a pole on the stability boundary at " +
                      describe_frequency(winding.here().w));
    case Winding::Outcome::kBelowFloor:
      return unstable(
          "the delay takes the loop round -1 again and again while its gain is above 1");
    case Winding::Outcome::kTooLong:
      return {Verdict::kInconclusive, false,
              "the loop gain stays near 1 over too many turns of the delay to follow them; reduce "
              "the gain above " +
                  describe_frequency(winding.here().w)};
  }
  const double closing =
      contour.sample_time > 0
          ? 0
          : eigenvalue_phase(far.remainder(winding.here().L)) + winding.here().inner_phase();
  const int count = contour.count_enclosed(loop.poles) + missed -
                    static_cast<int>(std::lround((winding.phase() - closing) / lti::kPi));
  if (count == 0 && missed == 0) return stable();
  if (count > missed) return unstable(describe_unstable_poles(count));
  return {Verdict::kInconclusive, false,
          "rounding hides how many poles the channels share on or beyond the stability boundary; "
          "give the plant as a minimal state-space model"};
}

Stability judge_by_winding(const Model& G, const Model& K, const FarLoop& far,
                           const std::vector<Complex>& estimated_poles, bool may_drift) {
  const double T = K.sample_time();
  const WindingLoop loop = winding_loop(G, K, far);
  Scales scales;
  scales.add(loop.features);
  scales.add(1 / loop.delay);
  scales.add(lti::nyquist_frequency(T));
  Scales closed;
  closed.add(estimated_poles);
  scales.add(closed.largest);
  if (scales.empty()) scales.add(1.0);

  const double end = T > 0 ? lti::nyquist_frequency(T) : last_frequency(far, K, scales.largest);
  const double shift =
      std::max({kShift * scales.smallest, 2 * rounded_decay(G), 2 * rounded_decay(K),
                K.inner_loop() != nullptr ? kInnerShift / loop.delay : 0});
  if (may_drift) {
    const double drift =
        std::max({kDriftDetour * scales.smallest, kPoleRounding * scales.largest, 10 * shift});
    const std::optional<Contour> right =
        reliable_contour(loop, shift, kLongestDrift * drift, drift);
    if (!right) return {Verdict::kInconclusive, false, describe_lost_channel()};
    return count_along(*right, loop, far, end, 0);
  }
  const std::optional<Contour> contour = reliable_contour(loop, shift, 1e-3 * scales.largest);
  if (!contour) return {Verdict::kInconclusive, false, describe_lost_channel()};
  const int missed = missed_integrators(loop, *contour);
  Stability stability = count_along(*contour, loop, far, end, missed);
  if (stability.verdict != Verdict::kUnstable || contour->detour <= kDeepDetour * scales.smallest) {
    return stability;
  }
  Contour right = *contour;
  right.detour = -right.detour;
  stability = count_along(right, loop, far, end, 0);
  if (stability.verdict == Verdict::kUnstable) return stability;
  return {Verdict::kInconclusive, false, describe_lost_channel()};
}

Stability assess_model(const Model& G, const Model& K, bool may_drift) {
  const FarLoop far(G, K);
  if (!far.is_well_posed()) {
    return unstable("the loop is ill-posed: I + G K is singular at infinite frequency");
  }
  if (K.sample_time() == 0 && !(far.neutral_gain() < 1 - kNeutralRounding)) {
    return unstable(
        fmt::format("the delayed loop gain tends to {:.4g} at high frequency; it must "
                    "fall below 1",
                    far.neutral_gain()));
  }
  std::optional<std::vector<Complex>> poles = lti::enclosed_loop_poles(G, K);
  if (!poles) return judge_by_winding(G, K, far, {}, may_drift);
  const std::size_t drifting = may_drift ? drop_drifting(*poles, G, K) : 0;
  const bool confirmed = agree_with_response(*poles, drifting, G, K, far);
  std::optional<Stability> stability = confirmed ? judge_poles(*poles, G, K) : std::nullopt;
  // Eigenvalues cannot tell a drift from a slow growth.
  if (drifting > 0 && stability && stability->verdict == Verdict::kStable) stability.reset();
  if (!stability) stability = judge_by_winding(G, K, far, *poles, may_drift);
  stability->poles = std::move(*poles);
  stability->poles_confirmed = confirmed;
  return std::move(*stability);
}

}  // namespace

Stability estimate_stability(const Model& G, const Model& K, bool may_drift) {
  std::optional<std::vector<Complex>> poles = lti::loop_poles(G, K);
  if (!poles) return assess_model(G, K, may_drift);
  if (may_drift) drop_drifting(*poles, G, K);
  Scales scales;
  scales.add(*poles);
  double slowest = lti::kInfinity;
  for (const Complex pole : *poles) {
    slowest = std::min(slowest, lti::decay_rate(pole, K.sample_time()));
  }
  if (std::abs(slowest) <= kTrustedDecay * scales.largest) return assess_model(G, K, may_drift);
  Stability stability = slowest > 0 ? stable() : unstable("");
  stability.poles = std::move(*poles);
  return stability;
}

Stability assess_stability(const Scenario& plant, const Model& K) {
  return plant.model ? assess_model(*plant.model, K, plant.may_drift)
                     : assess_data(*plant.data, K, plant.may_drift);
}

Stability assess_controller(const Model& K) {
  return assess_model(Model::from_terms(K.inputs(), K.outputs(), {}, K.sample_time()), K, true);
}

}  // namespace loopwright::internal
