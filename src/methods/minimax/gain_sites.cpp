#include <algorithm>

#include "methods/minimax/curve.hpp"
#include "methods/minimax/descent.hpp"
#include "methods/minimax/refine.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr double kLargestTailGain = 0.5;
/// Where not all can be met, the user's goals give way first: without these, no verdict is
/// possible.
constexpr double kPriority = 20;

double log_of_smallest(const Loop& loop) {
  return std::log(lti::smallest_singular_value(loop.small_loop()));
}

/// The row offset + slope * log gain.
ActivePoint gain_site(const Curve& curve, ActivePoint site, const CMatrix& G, bool largest,
                      double slope) {
  site.at = curve.setup.point(site.where.imag());
  const LogGain gain = log_gain(G, curve.structure.response(curve.theta, site.at).K, largest);
  site.value += slope * gain.value;
  site.weights = slope * gain.weights;
  return site;
}

}  // namespace

LogGain log_singular_value(const CMatrix& K, bool largest) {
  if (K.is_scalar()) return {0.5 * std::log(std::norm(K[0])), CMatrix(1.0 / K[0])};
  const lti::SingularTriple triple = lti::singular_triples(K, largest ? 1 : K.rows()).back();
  return {std::log(triple.value), (1 / triple.value) * (triple.v * triple.u.adjoint()).transpose()};
}

LogGain log_gain(const CMatrix& G, const CMatrix& K, bool largest) {
  const bool output_side = G.rows() <= G.cols();
  LogGain gain = log_singular_value(output_side ? G * K : K * G, largest);
  gain.weights = output_side ? G.transpose() * gain.weights : gain.weights * G.transpose();
  return gain;
}

void add_bandwidth_sites(const Curve& curve, double wanted, bool hard, Evaluation& out) {
  const auto gain_at = [&](double w) {
    return curve.at(w, [](const Loop& loop, const Point&) { return log_of_smallest(loop); });
  };
  const auto add = [&](bool is_hard, int index, double w, double offset, double slope) {
    out.add(gain_site(curve, curve.site(ActivePoint::Kind::kBandwidth, is_hard, index, w, offset),
                      curve.plant.response(curve.setup.point(w)), false, slope));
  };
  const auto add_crossover = [&](Probe above, Probe below) {
    const double w = find_zero(gain_at, above, below);
    const double slope = std::min((gain_at(w) - gain_at(w * (1 - 1e-6))) / 1e-6, -1e-3);
    add(hard, 0, w, std::log(wanted / w) + kRowTolerance, 1 / slope);
  };

  std::vector<Probe> gains;
  for (const double w : curve.frequencies()) {
    const std::size_t k = gains.size();
    gains.push_back({w, curve.at_sample(k, log_of_smallest)});
    if (k == 0 || !(gains[k - 1].value > 0)) continue;
    if (gains[k].value <= 0) return add_crossover(gains[k - 1], gains[k]);
    if (k < 2 || gains[k - 1].value >= std::min({gains[k - 2].value, gains[k].value, 1.5}))
      continue;

    std::array<Probe, 3> bracket{gains[k - 2], gains[k - 1], gains[k]};
    for (Probe& probe : bracket) probe.value = std::exp(2 * probe.value);
    const Probe dip = minimise([&](double w) { return std::exp(2 * gain_at(w)); }, bracket);
    if (dip.value <= 1) return add_crossover(gains[k - 2], {dip.w, 0.5 * std::log(dip.value)});
    if (!hard || dip.w < wanted) add(true, 1, dip.w, 1e-3, -1);
  }
  // No crossover: lead the gain towards 1 from the side that it is on.
  const bool always_above = gains.back().value > 0;
  const Probe nearest = always_above ? gains.back() : std::ranges::max(gains, {}, &Probe::value);
  const double from_end = std::log(wanted / (always_above ? gains.back().w : gains.front().w));
  add(hard, 0, nearest.w, always_above ? std::max(from_end, 0.0) + 1 : from_end,
      always_above ? 1 : -1);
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
