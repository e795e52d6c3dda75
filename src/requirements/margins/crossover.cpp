#include <algorithm>

#include "numeric/scalar_search.hpp"
#include "requirements/requirement.hpp"

namespace loopwright::internal {
namespace {

/// Of the whole loop, or else of a route: the row log(wanted / bandwidth), and hard rows that keep
/// the gain's dips below it above 1.
void add_bandwidth_sites(const Curve& curve, const Route* route, double wanted, bool hard,
                         Evaluation& out) {
  const auto log_of_smallest = [&](const Loop& loop) {
    return std::log(lti::smallest_singular_value(
        route != nullptr ? route->value(loop.G(), loop.controller().blocks) : loop.small_loop()));
  };
  const auto gain_at = [&](double w) {
    return curve.at(w, [&](const Loop& loop, const Point&) { return log_of_smallest(loop); });
  };
  const auto add = [&](bool is_hard, int index, double w, double offset, double slope) {
    ActivePoint site = curve.site(ActivePoint::Kind::kBandwidth, is_hard, index, w, offset);
    if (route == nullptr)
      return out.add(
          gain_site(curve, site, curve.plant.response(curve.setup.point(w)), false, slope));
    site.value += slope * gain_at(w);
    site.gradient = log_gradient(curve, *route, w, slope);
    out.add(std::move(site));
  };
  const auto add_crossover = [&](Probe above, Probe below) {
    const double w = find_root(gain_at, above, below, kRootAccuracy);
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

class Crossover final : public Requirement {
 public:
  using Requirement::Requirement;

  void want(WantedMargins& wanted) const override { wanted.bandwidth = true; }

  [[nodiscard]] Finding examine(const LoopAnalysis& loop) const override {
    const bool is_unlimited = limit && loop.frequencies.gain_stays_above_one;
    const double w = loop.result.bandwidth_rad_s.value_or(is_unlimited ? lti::kInfinity : 0);
    return {w, w};
  }

  void add_rows(const Curve& curve, bool hard, Evaluation& out) const override {
    add_bandwidth_sites(curve, signal_loop ? curve.setup.loops[*signal_loop].L.get() : nullptr,
                        limit.value_or(1), hard, out);
  }
};

}  // namespace

std::unique_ptr<Requirement> make_crossover(const Setup& setup, Statement statement) {
  require(statement.limit.value_or(0) < lti::nyquist_frequency(setup.sample_time), statement.source,
          "crossover must be below the Nyquist frequency of {:g} rad/s",
          lti::nyquist_frequency(setup.sample_time));
  return std::make_unique<Crossover>(std::move(statement));
}

}  // namespace loopwright::internal
