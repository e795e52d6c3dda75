#include "loopwright/norm.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "lti/realisation.hpp"
#include "problem/peaks.hpp"

namespace loopwright {

Norm hinf_norm(const StateSpace& system, double sample_time) {
  const double T = sample_time;
  internal::require_not_negative(T, {}, "sample_time");
  const auto model = lti::Model::from_realisation(lti::from_public(system, T, {}), T);
  const auto decays = [T](lti::Complex pole) {
    return lti::decay_rate(pole, T) > 1e-14 * std::abs(pole);
  };
  if (!std::ranges::all_of(model.poles(), decays)) return {lti::kInfinity, std::nan("")};

  const internal::Sweep sweep = internal::make_sweep(model);
  std::vector<double> gains(sweep.w.size());
  constexpr std::size_t kAtOnce = 64;
  for (std::size_t first = 0; first < gains.size(); first += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, gains.size() - first);
    lti::norms(model.response(lti::Points(std::span(sweep.w).subspan(first, count), T)),
               std::span(gains).subspan(first, count));
  }
  const auto gain = [&](double w) {
    return lti::norm(model.response(lti::Point::at_frequency(w, T)));
  };
  const internal::Peaks peaks = internal::find_peaks(sweep, gains, {.gain = gain});
  return {peaks.value, peaks.frequency};
}

}  // namespace loopwright
