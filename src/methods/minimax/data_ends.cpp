#include "methods/minimax/data_ends.hpp"

#include <algorithm>
#include "problem/loop_gain.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr double kLargestTailGain = 0.5;
/// Where not all can be met, the user's goals give way first: without these, no verdict is
/// possible.
constexpr double kPriority = 20;

}  // namespace

int loop_integrators(const Curve& curve) {
  const auto gain = [&](double share) {
    const Point at = curve.setup.point(share * curve.plant.data->band().from);
    const CMatrix L = small_loop(curve.plant.response(at), curve.controller().K.response(at));
    const double least = lti::smallest_singular_value(L);
    return least > 1e-14 * lti::norm(L) ? least : 0;
  };
  const double slope = std::log10(gain(1e-5) / gain(1e-4));
  return std::isfinite(slope) ? static_cast<int>(std::lround(slope)) : 0;
}

void add_data_end_sites(const Curve& curve, const lti::Model& K, int integrators, double head_gain,
                        Evaluation& out) {
  const Measured& data = *curve.plant.data;
  const Band band = data.band();
  if (integrators > 1) head_gain = std::max(head_gain, 1.25);
  if (integrators > 0 && head_gain > 0) {
    // Below the data too, or a notch there would bring the gain back under 1; and with room for
    // friction, which takes an integrator from the plant.
    const double growth = std::min(0.5 * (integrators - 1), 1.0);
    std::vector<double> below = lti::log_spaced({band.from / 30, band.from}, 6);
    for (const Complex s : K.features()) below.push_back(std::abs(s));
    for (const double w : below) {
      if (!(w > 0 && w <= band.from)) continue;
      const double least = std::log(head_gain) + growth * std::log(band.from / w);
      ActivePoint site = curve.site(ActivePoint::Kind::kLoopGain, true, 1, w, kPriority * least);
      const CMatrix G = data.response(curve.setup.point(w));
      out.add(gain_site(curve, std::move(site), G, false, -kPriority));
    }
  }
  if (data.reaches_nyquist()) return;

  const double top = std::min(lti::nyquist_frequency(curve.setup.sample_time), 1e3 * band.to);
  std::vector<double> beyond{top};
  for (const double ratio : {1.0, 1.3, 1.8, 2.5, 4.0, 7.0, 15.0, 50.0})
    beyond.push_back(ratio * band.to);
  for (const Complex pole : K.poles()) {
    beyond.push_back(Point::at_x(pole, curve.setup.sample_time).s.imag());
  }
  for (const double w : beyond) {
    if (w < band.to || w > top) continue;
    ActivePoint site = curve.site(ActivePoint::Kind::kLoopGain, true, 2, w,
                                  -kPriority * std::log(kLargestTailGain));
    out.add(gain_site(curve, std::move(site), data.tail_bound(w), true, kPriority));
  }
}

}  // namespace loopwright::internal::minimax
