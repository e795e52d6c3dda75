#include "requirements/peak/goal_points.hpp"

#include <algorithm>

#include "numeric/scalar_search.hpp"
#include "problem/uncertainty.hpp"

namespace loopwright::internal {
namespace {

/// How far below the largest row a peak is still kept, and still located exactly.
constexpr double kPeakReach = 1.2;
constexpr double kRefineReach = 0.15;
constexpr double kLeastGain = 1e-300;
constexpr std::size_t kProbesPerClimb = 6;  ///< About; for the count of work.

/// A site before it is known to be kept.
struct Pick {
  const GoalCurve* curve;
  Probe gain;
  double share;  ///< Of the gain at which the row would be the largest.
  bool is_peak;
  bool refined;
};

/// A peak is sought as the minimum of (top / gain)^2.
struct Climb {
  std::size_t pick;
  Minimiser minimiser;
};

/// In four chains, since one would wait for each comparison.
double largest(std::span<const double> gains) {
  std::array<double, 4> most{kLeastGain, kLeastGain, kLeastGain, kLeastGain};
  std::size_t k = 0;
  for (; k + 4 <= gains.size(); k += 4) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < 4; ++i) most[i] = std::max(most[i], gains[k + i]);
  }
  for (; k < gains.size(); ++k) most[0] = std::max(most[0], gains[k]);
  return std::ranges::max(most);
}

double square(double value) { return value * value; }

void pick_samples(const GoalCurve& curve, double top, std::vector<Pick>& picks,
                  std::vector<Climb>& climbs) {
  const std::span<const double> gains = curve.gains;
  const double least_peak = top * std::exp(-kPeakReach);
  const double least_sample = top * std::exp(-kSampleReach);
  const double per_top = 1 / top;
  double last_added = 0;
  for (std::size_t k = 0; k < gains.size(); ++k) {
    const double value = gains[k];
    if (!(value >= least_peak)) continue;
    const bool is_peak =
        (k == 0 || value >= gains[k - 1]) && (k + 1 == gains.size() || value > gains[k + 1]);
    if (!is_peak && value < least_sample) continue;
    // A flat stretch, such as the one towards 0 or infinity, needs few rows.
    const bool inner = k > 0 && k + 1 < gains.size();
    const bool flat = inner && std::abs(value - gains[k - 1]) < 1e-7 * value &&
                      std::abs(value - gains[k + 1]) < 1e-7 * value;
    if (flat && value <= last_added * (1 + 1e-8)) continue;
    if (is_peak && inner && !flat && curve.curve->plant.model) {
      const auto probe = [&](std::size_t i) { return Probe{curve.w[i], square(top / gains[i])}; };
      const std::array bracket{probe(k - 1), probe(k), probe(k + 1)};
      if (vertex(bracket).value < std::exp(2 * kRefineReach)) {
        climbs.push_back({picks.size(), Minimiser(bracket)});
      }
    }
    picks.push_back({&curve, {curve.w[k], value}, value * per_top, is_peak, false});
    last_added = value;
  }
}

/// All of a curve's peaks take each step together, which fills the lanes of a series.
void climb(const GoalCurve& curve, double top, std::vector<Climb>& climbs,
           std::vector<Pick>& picks) {
  thread_local std::vector<double> w;
  thread_local std::vector<double> gains;
  while (true) {
    w.clear();
    std::erase_if(climbs, [&](const Climb& each) {
      if (!each.minimiser.is_done()) return false;
      const Probe best = each.minimiser.best();
      const double share = 1 / std::sqrt(best.value);
      picks[each.pick] = {&curve, {best.w, top * share}, share, true, true};
      return true;
    });
    if (climbs.empty()) return;
    for (const Climb& each : climbs) w.push_back(each.minimiser.next());
    gains.resize(w.size());
    curve.curve->gains_at(curve.goal, w, gains);
    for (std::size_t k = 0; k < w.size(); ++k) {
      climbs[k].minimiser.take({w[k], square(top / gains[k])});
    }
  }
}

}  // namespace

void add_goal_sites(std::span<const GoalCurve> curves, std::size_t budget, Evaluation& out) {
  std::array<double, 2> levels{out.objective, out.violation};  // Soft, hard.
  for (const GoalCurve& curve : curves) {
    double& level = levels.at(curve.hard ? 1 : 0);
    level = std::max(level, std::log(largest(curve.gains)) - curve.log_limit);
  }
  thread_local std::vector<Pick> picks;
  thread_local std::vector<Climb> climbs;
  thread_local std::vector<double> shares;
  picks.clear();
  for (const GoalCurve& curve : curves) {
    const double top = std::exp(levels.at(curve.hard ? 1 : 0) + curve.log_limit);
    if (std::isinf(top)) {
      out.admissible = false;
      return;
    }
    climbs.clear();
    pick_samples(curve, top, picks, climbs);
    out.work += robust_work(curve.curve->space.goals[curve.goal], curve.curve->plant) *
                static_cast<double>(curve.gains.size() + kProbesPerClimb * climbs.size());
    climb(curve, top, climbs, picks);
  }

  shares.clear();
  for (const Pick& pick : picks) {
    if (pick.is_peak) shares.push_back(pick.share);
  }
  const std::size_t stride = 1 + (picks.size() - shares.size()) / budget;
  double least_share = 0;
  if (shares.size() > budget) {
    const auto last = shares.begin() + static_cast<std::ptrdiff_t>(budget);
    std::ranges::nth_element(shares, last, std::greater());
    least_share = std::min(*last, 1 - 1e-9);
  }
  std::size_t until_sample = 0;
  for (const Pick& pick : picks) {
    if (pick.is_peak ? pick.share < least_share : until_sample-- > 0) continue;
    if (!pick.is_peak) until_sample = stride - 1;
    const GoalCurve& curve = *pick.curve;
    out.add(curve.curve->site(pick.is_peak ? ActivePoint::Kind::kPeak : ActivePoint::Kind::kSample,
                              curve.hard, curve.goal, pick.gain.w,
                              std::log(std::max(pick.gain.value, kLeastGain)) - curve.log_limit));
    out.sites.back().refined = pick.refined;
  }
}

}  // namespace loopwright::internal
