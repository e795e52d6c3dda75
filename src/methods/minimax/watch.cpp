#include "methods/minimax/watch.hpp"

#include <algorithm>

#include "verify/loop_gain.hpp"

namespace loopwright::internal::minimax {
namespace {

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

}  // namespace

Stability StabilityWatch::assess(const WorkingSet::View& view, const lti::Model& K,
                                 const LoopSeries& loop, const Point& slow) {
  const Gain G = view.plant->response(slow);
  now_.assign(1, lti::determinant(small_loop(G, K.response(slow)).add_identity()));
  const Series determinants = lti::determinant(loop.small_loop(), 1);
  for (std::size_t k = 0; k < determinants.length(); ++k) now_.push_back(determinants.entry(k, 0));

  const auto damping = [&](Complex pole) {
    return pole == 0.0 ? 1 : lti::decay_rate(pole, K.sample_time()) / lti::magnitude(pole);
  };
  const auto unstable = std::ranges::count_if(K.poles(), [&](Complex p) { return damping(p) < 0; });
  const bool resonant =
      std::ranges::any_of(K.poles(), [&](Complex p) { return std::abs(damping(p)) < 0.03; });
  work_ = 0;
  if (!view.doubted && !resonant && unstable == unstable_poles_ && !reference_.empty()) {
    if (const std::optional<Lead> lead = phase_lead(now_, reference_)) {
      if (std::abs(lead->last - lead->first) > 0.8 * lti::kPi) return {};
      if (std::max(std::abs(lead->first), std::abs(lead->last)) < 0.25 * lti::kPi) {
        return {.verdict = Verdict::kInconclusive, .stable_if_extended = true};
      }
    }
  }

  Stability stability = assess_stability(view.stand_in, K);
  const std::size_t samples =
      view.stand_in.data ? view.stand_in.data->frequencies().size() : view.w.size();
  work_ = (60 + 0.15 * static_cast<double>(samples)) * G.size();
  if (stability.stable_if_extended) {
    reference_ = now_;
    for (Complex& value : reference_) value /= std::norm(value);
    unstable_poles_ = unstable;
  }
  return stability;
}

}  // namespace loopwright::internal::minimax
