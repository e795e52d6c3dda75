#include "problem/peaks.hpp"

#include <algorithm>
#include <cmath>

namespace loopwright::internal {
namespace {

/// A peak that stands this little above its neighbours is rounding error.
constexpr double kFlatPeak = 1e-11;
/// A gain that still grows by this factor a half decade, far beyond all features, has no limit,
constexpr double kUnboundedGrowth = 1.02;
/// unless the rate of that growth has fallen under this share of the one before.
constexpr double kSteadyGrowth = 0.8;
/// A power of w is smoother than this; rounding error is not.
constexpr double kSmoothGain = 1e-7;
/// The sweep sees each hill of ripple to within this share of its top,
constexpr double kRivalRipple = 0.95;
/// and a bounded gain to within this share of its limit.
constexpr double kRivalEnd = 0.9;

constexpr std::size_t kListed = 16;
constexpr std::size_t kMostRefined = 48;
constexpr double kHalfDecade = 3.1622776601683795;
constexpr int kStepsBeyond = 12;
/// Nearer than this to an undamped pole of a weight, the weight and the map cancel badly.
constexpr double kPoleClearance = 1e-7;

/// A point of the sweep that is no lower than its neighbours.
struct Bracket {
  Probe before, top, after;
};

bool is_higher(const Peak& a, const Peak& b) { return a.value > b.value; }

/// Highest first. A gain that is not a number comes from a pole, so it counts as infinite.
std::vector<Bracket> local_maxima(const Sweep& sweep, std::span<const double> values, Band band) {
  const auto last = std::ranges::upper_bound(sweep.w, band.to) - sweep.w.begin();
  std::vector<Bracket> maxima;
  Probe before;
  std::optional<Probe> top;
  bool is_rising = true;
  for (auto k = std::ranges::lower_bound(sweep.w, band.from) - sweep.w.begin(); k < last; ++k) {
    if (sweep.is_data() && !sweep.judged[k]) continue;
    const Probe next{sweep.w[k], std::isnan(values[k]) ? lti::kInfinity : values[k]};
    if (top && is_rising && top->value >= next.value) maxima.push_back({before, *top, next});
    is_rising = !top || next.value > top->value;
    before = top.value_or(next);
    top = next;
  }
  if (top && is_rising) maxima.push_back({before, *top, *top});
  const auto kept = static_cast<std::ptrdiff_t>(std::min(maxima.size(), kMostRefined));
  std::partial_sort(maxima.begin(), maxima.begin() + kept, maxima.end(),
                    [](const Bracket& a, const Bracket& b) { return a.top.value > b.top.value; });
  maxima.erase(maxima.begin() + kept, maxima.end());
  return maxima;
}

class ModelPeaks {
 public:
  ModelPeaks(const Sweep& sweep, const PeakSearch& search)
      : sweep_(&sweep),
        search_(&search),
        band_{search.band.from,
              std::min(search.band.to, lti::nyquist_frequency(sweep.sample_time))},
        gain_([this](double w) { return search_->gain(clear_of_poles(w)); }) {}
  ModelPeaks(const ModelPeaks&) = delete;
  ModelPeaks& operator=(const ModelPeaks&) = delete;

  [[nodiscard]] Probe refine(const Bracket& bracket) const {
    const double lowest = std::min(bracket.before.value, bracket.after.value);
    if (!(bracket.top.value - lowest > kFlatPeak * bracket.top.value)) return bracket.top;
    const double reach = sweep_->ripple_period > 0 ? 0.25 * sweep_->ripple_period : lti::kInfinity;
    const double from = std::max(bracket.before.w, bracket.top.w - reach);
    const double to = std::min(bracket.after.w, bracket.top.w + reach);
    if (from < bracket.top.w && bracket.top.w < to) return maximise(gain_, from, bracket.top, to);
    // At an edge, one step inwards tells whether there is anything to search for.
    const double inside = bracket.top.w + 1e-4 * (from + to - 2 * bracket.top.w);
    const Probe probe{inside, gain_(inside)};
    return probe.value > bracket.top.value ? maximise(gain_, from, probe, to) : bracket.top;
  }

  /// From one ripple peak to the highest of its hill, by ever shorter leaps.
  [[nodiscard]] Probe climb_ripple(Probe best) const {
    const Band allowed{band_.from, std::min(band_.to, sweep_->w.back())};
    for (double leap = 0.2 * best.w; leap > 0.4 * sweep_->ripple_period; leap *= 0.5) {
      for (const double w : {best.w - leap, best.w + leap}) {
        const Probe probe = ripple_peak(std::clamp(w, allowed.from, allowed.to));
        if (probe.value > best.value) best = probe;
      }
    }
    return best;
  }

  /// The limit as the frequency goes on from an end of the sweep by `factor` a step.
  struct Limit {
    Probe highest, last;
    bool unbounded = false;
  };
  [[nodiscard]] Limit follow(double w, double factor) const {
    const bool ripples = factor > 1 && sweep_->ripple_period > 0;
    const auto look = [&](double at) { return ripples ? ripple_peak(at) : Probe{at, gain_(at)}; };
    Limit limit{look(w)};
    limit.last = limit.highest;
    double growth = 1;
    double growth_before = 1;
    for (int step = 0; step < kStepsBeyond; ++step) {
      w *= factor;
      if (ripples && w > 1e10 * sweep_->ripple_period) break;
      const Probe next = look(w);
      if (!std::isfinite(next.value) || (!ripples && !is_reliable(next))) break;
      growth_before = growth;
      growth = next.value / limit.last.value;
      limit.last = next;
      if (next.value > limit.highest.value) limit.highest = next;
      if (!(std::abs(growth - 1) > 1e-9)) break;
    }
    limit.unbounded = search_->may_be_unbounded && growth > kUnboundedGrowth &&
                      std::log(growth) > kSteadyGrowth * std::log(growth_before);
    return limit;
  }

  [[nodiscard]] bool is_pole(double w) const {
    const double side = w * (1 + 1e-4) <= band_.to ? 1 : -1;
    return search_->gain(w * (1 + side * kPoleClearance)) >
           10 * search_->gain(w * (1 + side * 1e-5));
  }

 private:
  [[nodiscard]] double clear_of_poles(double w) const {
    for (const double pole : search_->undamped) {
      if (std::abs(w - pole) < kPoleClearance * pole) return pole * (1 - kPoleClearance);
    }
    return w;
  }

  /// Beyond all features the gain is a power of w, so any roughness there is rounding error.
  [[nodiscard]] bool is_reliable(Probe probe) const {
    if (!search_->noise_floor) return true;
    if (probe.value < search_->noise_floor(probe.w)) return false;
    constexpr double kNudge = 1.0001;
    const double product = gain_(probe.w * kNudge) / probe.value * gain_(probe.w / kNudge);
    return std::abs(product - probe.value) <= kSmoothGain * probe.value;
  }

  [[nodiscard]] Probe ripple_peak(double w) const {
    const double step = 0.1 * sweep_->ripple_period;
    Probe best{w, gain_(w)};
    for (int i = -5; i <= 5; ++i) {
      const double at = w + i * step;
      if (i == 0 || at <= 0 || !band_.contains(at)) continue;
      const double value = gain_(at);
      if (value > best.value) best = {at, value};
    }
    return maximise(gain_, std::max({best.w - step, 0.5 * best.w, band_.from}), best,
                    std::min(best.w + step, band_.to));
  }

  const Sweep* sweep_;
  const PeakSearch* search_;
  Band band_;
  FrequencyFunction gain_;
};

void climb_ripples(const ModelPeaks& model, const Sweep& sweep, std::vector<Peak>& highest) {
  std::vector<double> hills;
  const double best = highest.front().value;
  for (Peak& peak : highest) {
    if (peak.value < kRivalRipple * best || hills.size() == 4) break;
    const auto is_near = [&](double w) { return std::abs(std::log(w / peak.frequency)) < 0.3; };
    if (peak.frequency < sweep.ripple_from || std::ranges::any_of(hills, is_near)) continue;
    hills.push_back(peak.frequency);
    const Probe top = model.climb_ripple({peak.frequency, peak.value});
    peak = {top.value, top.w};
  }
  std::stable_sort(highest.begin(), highest.end(), is_higher);
}

/// Takes in the limit at 0 or infinity, beyond the sweep's frequency `from`.
void include_end(const ModelPeaks& model, double from, double end, Peaks& peaks) {
  const ModelPeaks::Limit limit = model.follow(from, end == 0 ? 1 / kHalfDecade : kHalfDecade);
  if (!limit.unbounded && limit.highest.value < peaks.value * (1 - 1e-12)) return;
  std::erase_if(peaks.highest, [&](const Peak& peak) { return peak.frequency == from; });
  peaks.highest.insert(peaks.highest.begin(), {limit.highest.value, limit.highest.w});
  peaks.value = limit.unbounded ? lti::kInfinity : std::max(peaks.value, limit.highest.value);
  const bool at_end = limit.unbounded || limit.last.value >= limit.highest.value * (1 - 1e-6);
  peaks.frequency = at_end ? end : limit.highest.w;
}

}  // namespace

Peaks find_peaks(const Sweep& sweep, std::span<const double> values, const PeakSearch& search) {
  const std::vector<Bracket> maxima = local_maxima(sweep, values, search.band);
  if (maxima.empty()) return {};
  const ModelPeaks model(sweep, search);
  Peaks peaks;
  for (const Bracket& bracket : maxima) {
    const bool matters = bracket.top.value >= search.refined_share * maxima.front().top.value;
    const Probe top = matters && !sweep.is_data() ? model.refine(bracket) : bracket.top;
    peaks.highest.push_back({top.value, top.w});
  }
  std::stable_sort(peaks.highest.begin(), peaks.highest.end(), is_higher);
  if (std::isfinite(sweep.ripple_from)) climb_ripples(model, sweep, peaks.highest);
  peaks.value = peaks.highest.front().value;
  peaks.frequency = peaks.highest.front().frequency;

  if (!sweep.is_data()) {
    // A bounded gain has all but reached its limit at the ends of the sweep.
    const auto may_matter = [&](double value) {
      return search.may_be_unbounded || value > kRivalEnd * peaks.value;
    };
    if (search.band.from == 0 && may_matter(values.front())) {
      include_end(model, sweep.w.front(), 0, peaks);
    }
    const auto is_last_ripple = [&](const Peak& peak) {
      return sweep.ripple_period > 0 && peak.frequency > 0.5 * sweep.w.back() &&
             may_matter(peak.value);
    };
    if (sweep.sample_time == 0 && search.band.to == lti::kInfinity &&
        (may_matter(values.back()) || std::ranges::any_of(peaks.highest, is_last_ripple))) {
      include_end(model, sweep.w.back(), lti::kInfinity, peaks);
    }
    for (const double w : search.undamped) {
      if (!search.band.contains(w) || !model.is_pole(w)) continue;
      peaks.value = lti::kInfinity;
      peaks.frequency = w;
    }
  }
  std::stable_sort(peaks.highest.begin(), peaks.highest.end(), is_higher);
  peaks.highest.resize(std::min(peaks.highest.size(), kListed));
  return peaks;
}

Peak interpolated_peak(const Sweep& sweep, const Peaks& peaks, const PeakSearch& search) {
  Peak best;
  for (const Peak& peak : peaks.highest) {
    const auto here = std::lower_bound(sweep.w.begin(), sweep.w.end(), peak.frequency);
    const double from = std::max(here == sweep.w.begin() ? *here : here[-1], search.band.from);
    const double to = std::min(here + 1 == sweep.w.end() ? *here : here[1], search.band.to);
    const Probe top = maximise(search.gain, from, {peak.frequency, peak.value}, to);
    if (top.value > best.value) best = {top.value, top.w};
  }
  return best;
}

}  // namespace loopwright::internal
