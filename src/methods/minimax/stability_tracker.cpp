#include "methods/minimax/stability_tracker.hpp"

#include <algorithm>

#include "problem/loop_gain.hpp"

namespace loopwright::internal::minimax {
namespace {

/// A pole with less damping than this is narrower than the spacing of the samples.
constexpr double kSharpDamping = 0.03;

/// The cosine of the largest turn between neighbouring samples that is taken to be resolved.
constexpr double kLeastCosine = 0.5;

/// How far the phase of `now` gains on that of `before`, from one end of the samples to the other.
/// Unset if the samples do not resolve it.
struct Lead {
  double first, last;
};
std::optional<Lead> phase_lead(const std::vector<Complex>& now,
                               const std::vector<Complex>& before) {
  const auto ratio = [&](std::size_t k) { return now[k] * std::conj(before[k]); };
  Complex previous = ratio(0);
  int turns = 0;
  for (std::size_t k = 1; k < now.size(); ++k) {
    const Complex here = ratio(k);
    const Complex step = here * std::conj(previous);
    const double squared = step.real() * step.real();
    if (!(step.real() > 0 &&
          squared > kLeastCosine * kLeastCosine * (squared + step.imag() * step.imag()))) {
      return std::nullopt;
    }
    if (here.real() < 0 && std::signbit(here.imag()) != std::signbit(previous.imag())) {
      turns += std::signbit(here.imag()) ? 1 : -1;
    }
    previous = here;
  }
  return Lead{std::arg(ratio(0)), std::arg(previous) + 2 * lti::kPi * turns};
}

double damping(Complex pole, double T) {
  return pole == 0.0 ? 1 : lti::decay_rate(pole, T) / lti::magnitude(pole);
}

Complex return_difference(const Scenario& plant, const lti::Model& K, const Point& at) {
  const Complex outer =
      lti::determinant(small_loop(plant.response(at), K.response(at)).add_identity());
  return K.inner_loop() == nullptr ? outer
                                   : outer * lti::determinant(inner_gains(K, at).add_identity());
}

/// Along the positive real axis, det(I + L) of a stable loop changes sign only at the open loop's
/// poles. Half of all guesses fail this, which takes one evaluation.
bool has_wrong_sign(const Scenario& plant, const lti::Model& K, double slow) {
  const double T = K.sample_time();
  // A larger determinant may cancel there, and a sampled plant's poles may be negative.
  if (!plant.data || plant.may_drift || std::min(K.outputs(), K.inputs()) > 1) return false;
  if (T > 0 && plant.data->unstable_poles() > 0) return false;
  const Point at = Point::at_s(slow, T);
  const auto poles =
      plant.data->unstable_poles() +
      std::ranges::count_if(K.poles(), [&](Complex pole) { return pole.real() > at.x.real(); });
  const Complex value = return_difference(plant, K, at);
  return (poles % 2 == 0 ? -1 : 1) * value.real() > 2 * std::abs(value.imag());
}

}  // namespace

bool StabilityTracker::Outline::draw(const SampledSet::View& view, const lti::Model& K,
                                     const Series& L, const Point& slow) {
  Series determinants = lti::determinant(L, 1);
  if (K.inner_loop() != nullptr) determinants.scale(K.inner_loop()->return_difference(view.points));
  values.resize(1 + L.length());
  values[0] = return_difference(*view.plant, K, slow);
  for (std::size_t k = 0; k < L.length(); ++k) values[k + 1] = determinants.entry(k, 0);

  const double T = K.sample_time();
  unstable_poles = std::ranges::count_if(K.poles(), [T](Complex p) { return damping(p, T) < 0; });
  // A sharp resonance of the controller could swing the loop round -1 between two samples.
  return std::ranges::all_of(K.poles(), [&](Complex pole) {
    if (pole.imag() < 0 || std::abs(damping(pole, T)) >= kSharpDamping) return true;
    const double w = Point::at_x(pole, T).s.imag();
    const Complex beside = values[std::ranges::lower_bound(view.w, w) - view.w.begin()];
    const Complex top = return_difference(*view.plant, K, Point::at_frequency(w, T));
    return std::norm(top - beside) < 0.25 * std::norm(beside);
  });
}

void StabilityTracker::keep(const Outline& outline) {
  reference_ = outline;
  for (Complex& value : reference_.values) value /= std::norm(value);
}

std::optional<bool> StabilityTracker::compare() const {
  if (reference_.values.empty()) return std::nullopt;
  const std::optional<Lead> lead = phase_lead(now_.values, reference_.values);
  if (!lead) return std::nullopt;
  const double more_poles = static_cast<double>(now_.unstable_poles - reference_.unstable_poles) -
                            (lead->last - lead->first) / lti::kPi;
  if (more_poles > 0.8) return false;
  const bool ends_agree = std::abs(std::remainder(lead->first, lti::kPi)) < 0.25 * lti::kPi &&
                          std::abs(std::remainder(lead->last, 2 * lti::kPi)) < 0.25 * lti::kPi;
  return ends_agree && std::abs(more_poles) < 0.5 ? std::optional(true) : std::nullopt;
}

std::optional<bool> StabilityTracker::follow(const SampledSet& set, const SampledSet::View& view,
                                             const lti::Model& K, const LoopSeries& loop) {
  const Point slow = Point::at_frequency(1e-7 * set.band().from, K.sample_time());
  if (const std::optional<lti::Model>& known = set.stabilising();
      known && is_new_ && view.plant->opening == 0 && view.plant->at.empty()) {
    const ControllerSeries controller{known->response(view.points), {}};
    if (now_.draw(view, *known, LoopSeries(view.series, controller).small_loop(), slow)) keep(now_);
  }
  is_new_ = false;
  is_resolved_ = !view.misjudged && now_.draw(view, K, loop.small_loop(), slow);
  if (const std::optional<bool> stable = is_resolved_ ? compare() : std::nullopt) return stable;
  if (!view.misjudged && has_wrong_sign(*view.plant, K, slow.s.imag())) return false;
  return std::nullopt;
}

Stability StabilityTracker::count(const SampledSet::View& view, const lti::Model& K) {
  Stability stability = assess_stability(view.stand_in, K);
  if (stability.stable_if_extended && is_resolved_) keep(now_);
  return stability;
}

double StabilityTracker::counting_work(const SampledSet::View& view) {
  const std::size_t samples =
      view.stand_in.data ? view.stand_in.data->frequencies().size() : view.w.size();
  return (60 + 0.15 * static_cast<double>(samples)) * view.series.G.size();
}

}  // namespace loopwright::internal::minimax
