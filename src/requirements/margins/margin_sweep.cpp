#include "requirements/margins/margin_sweep.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "problem/loop_gain.hpp"
#include "requirements/margins/crossings.hpp"
#include "requirements/margins/disk_margin.hpp"

namespace loopwright::internal {
namespace {

/// A phase that creeps up to -180 degrees may cross it well beyond the last feature.
constexpr int kDecadesBeyond = 3;

/// The gain round a loop with the others closed, T_ii / S_ii. Outputs come first, then inputs.
Complex channel_gain(const Loop& loop, std::size_t channel) {
  if (loop.G().is_scalar()) return loop.small_loop()[0];
  const bool input = std::cmp_greater_equal(channel, loop.G().rows());
  const int i = static_cast<int>(channel) - (input ? loop.G().rows() : 0);
  return loop.map(input ? Map::kTi : Map::kT)(i, i) / loop.map(input ? Map::kSi : Map::kS)(i, i);
}

/// Appends every channel's gain at each point.
void append_channel_gains(const LoopSeries& loop, std::vector<std::vector<Complex>>& channels) {
  const Series& L = loop.small_loop();
  auto channel = channels.begin();
  if (loop.G().is_scalar()) {
    for (std::size_t k = 0; k < L.length(); ++k) channel->push_back(L.entry(k, 0));
    return;
  }
  for (const bool input : {false, true}) {
    const Series S = loop.map(input ? Map::kSi : Map::kS);
    const Series T = loop.map(input ? Map::kTi : Map::kT);
    for (int i = 0; i < S.rows(); ++i, ++channel) {
      const Series gain = T.block(i, i, 1, 1) * inverse(S.block(i, i, 1, 1));
      for (std::size_t k = 0; k < L.length(); ++k) channel->push_back(gain.entry(k, 0));
    }
  }
}

double least_gain(const CMatrix& L) {
  if (!std::isfinite(L.squared_norm())) return lti::kInfinity;
  return L.is_scalar() ? lti::magnitude(L[0]) : lti::smallest_singular_value(L);
}

/// Appends the smallest singular value at each point.
void append_least_gains(const Series& L, std::vector<Complex>& gains) {
  std::vector<double> inverse_norms(L.length());
  lti::norms(inverse(L), inverse_norms);
  for (std::size_t k = 0; k < L.length(); ++k) {
    const bool is_regular = inverse_norms[k] > 0 && std::isfinite(inverse_norms[k]);
    gains.emplace_back(is_regular ? 1 / inverse_norms[k] : least_gain(L.at(k)));
  }
}

double disk_gain(Complex l) { return lti::magnitude(1.0 / (1.0 + l) - 0.5); }

/// The point furthest left that a continuous loop's gain reaches at infinite frequency, and the
/// largest size it has there.
struct FarGain {
  double leftmost = 0, size = 0;
};

FarGain far_gain(const lti::Model& G, const lti::Model& K, std::size_t channel) {
  PlantSample plant{CMatrix(G.outputs(), G.inputs()), {}};
  ControllerSample controller{CMatrix(K.outputs(), K.inputs()), {}};
  double radius = 0;
  for (const auto& g : G.feedthrough()) {
    if (g.delay == 0) plant.G = g.D;
    for (const auto& k : K.feedthrough()) {
      if (k.delay == 0) controller.K = k.D;
      if (g.delay + k.delay > 0 && g.D.is_scalar()) radius += std::abs(g.D[0] * k.D[0]);
    }
  }
  const double centre = channel_gain(Loop(plant, controller), channel).real();
  return {centre - radius, std::abs(centre) + radius};
}

/// The same for a route, with every delayed feedthrough at its worst phase for a single path.
FarGain far_gain(const lti::Model& G, const std::vector<lti::Model>& blocks, const Route& L) {
  const auto gain = [&](bool with_delayed) {
    const auto direct = [&](const lti::Model& model) {
      CMatrix D(model.outputs(), model.inputs());
      for (const auto& part : model.feedthrough()) {
        if (with_delayed || part.delay == 0) D += part.D;
      }
      return D;
    };
    std::vector<Complex> entries;
    for (const lti::Model& block : blocks) {
      const CMatrix D = direct(block);
      entries.insert(entries.end(), D.data(), D.data() + D.size());
    }
    return L.value(direct(G), CMatrix(static_cast<int>(entries.size()), 1, entries.data()))[0]
        .real();
  };
  const double centre = gain(false);
  const double radius = std::abs(gain(true) - centre);
  return {centre - radius, std::abs(centre) + radius};
}

void take_gain_margins(PlantResult& result, MarginSweep::Frequencies& frequencies) {
  for (const auto& [w, margin] : result.phase_crossovers) {
    if (margin >= 1 && margin < result.gain_margin_up.value_or(lti::kInfinity)) {
      result.gain_margin_up = margin;
      frequencies.gain_up = w;
    } else if (margin < 1 && margin > result.gain_margin_down.value_or(0)) {
      result.gain_margin_down = margin;
      frequencies.gain_down = w;
    }
  }
}

void take_phase_margins(PlantResult& result) {
  for (const auto& [w, margin] : result.gain_crossovers) {
    if (!result.phase_margin_deg || std::abs(margin) < std::abs(*result.phase_margin_deg)) {
      result.phase_margin_deg = margin;
      result.crossover_rad_s = w;
    }
    const double lag = (margin < 0 ? margin + 360 : margin) * (lti::kPi / 180);
    result.delay_margin_s = std::min(result.delay_margin_s.value_or(lti::kInfinity), lag / w);
  }
}

/// Orders the crossovers of all channels by frequency, keeping those of least `distance`.
template <typename Crossover, typename Distance>
void merge(std::vector<Crossover>& crossovers, const Distance& distance) {
  if (crossovers.size() > kMostCrossovers) {
    std::ranges::stable_sort(crossovers, {}, distance);
    crossovers.resize(kMostCrossovers);
  }
  std::ranges::stable_sort(crossovers, {}, &Crossover::frequency_rad_s);
}

}  // namespace

MarginSweep::MarginSweep(const ClosedLoop& loop, const Sweep& sweep, WantedMargins wanted,
                         const Route* L)
    : loop_(&loop),
      sweep_(&sweep),
      route_(L),
      wanted_(wanted),
      siso_(L != nullptr || loop.plant().outputs() * loop.plant().inputs() == 1) {
  if (wanted.gain || wanted.phase || wanted.loop_disk || (siso_ && wanted.disk)) {
    channels_.resize(siso_ ? 1 : loop.plant().outputs() + loop.plant().inputs());
  }
  if (sweep.is_data() || !siso_) return;
  record_beyond(sweep.w.front() * std::pow(0.1, kDecadesBeyond));
  points_before_ = w_.size();
}

void MarginSweep::record(std::span<const double> w, const LoopSeries& loop) {
  w_.insert(w_.end(), w.begin(), w.end());
  if (route_ != nullptr) {
    const Series L = route_->value(loop.G(), loop.controller().blocks);
    for (std::size_t k = 0; !channels_.empty() && k < L.length(); ++k)
      channels_[0].push_back(L.entry(k, 0));
    if (wanted_.bandwidth) append_least_gains(L, least_gains_);
    return;
  }
  if (!channels_.empty()) append_channel_gains(loop, channels_);
  if (wanted_.bandwidth) append_least_gains(loop.small_loop(), least_gains_);
}

void MarginSweep::record_beyond(double lowest) {
  if (channels_.empty() && !wanted_.bandwidth) return;
  std::array<double, kDecadesBeyond> w{};
  for (int decade = 0; decade < kDecadesBeyond; ++decade)
    w.at(decade) = lowest * std::pow(10, decade);
  const Points points(w, sweep_->sample_time);
  const PlantSeries plant = loop_->plant_at(points, false);
  const ControllerSeries controller = loop_->controller().sample(points);
  record(w, {plant, controller});
}

void MarginSweep::add(std::span<const double> w, const LoopSeries& loop) {
  record(w, loop);
  if (wanted_.disk && !siso_) append_disk_bounds(loop, disk_bounds_);
}

Complex MarginSweep::channel_at(std::size_t channel, double w) const {
  return loop_->at(w, false, [&](const Point&, const Loop& loop) {
    return route_ != nullptr ? route_->value(loop.G(), loop.controller().blocks)[0]
                             : channel_gain(loop, channel);
  });
}

void MarginSweep::add_crossovers(std::size_t channel, PlantResult& result) const {
  const ScalarLoop loop{w_, channels_[channel], [&](double w) { return channel_at(channel, w); },
                        !sweep_->is_data()};
  const Scenario& plant = loop_->plant();
  const double T = sweep_->sample_time;
  FarGain far;
  if (plant.model && T == 0) {
    far = route_ != nullptr ? far_gain(*plant.model, loop_->controller().blocks, *route_)
                            : far_gain(*plant.model, loop_->K(), channel);
  }
  if (wanted_.phase) {
    for (const GainCrossover& each : gain_crossovers(loop)) result.gain_crossovers.push_back(each);
    if (far.size >= 1) result.delay_margin_s = 0;
  }
  if (!wanted_.gain) return;
  const auto add_end = [&](double w, double l) {
    if (l < 0) result.phase_crossovers.push_back({w, -1 / l});
  };
  const Complex near_zero = loop.at(1e-5 * sweep_->w.front());
  if (std::abs(loop.at(1e-4 * sweep_->w.front()) / near_zero - 1.0) < 1e-3) {
    add_end(0, near_zero.real());
  }
  for (const PhaseCrossover& each : phase_crossovers(loop)) result.phase_crossovers.push_back(each);
  add_end(lti::kInfinity, far.leftmost);
  if (T > 0 && (plant.model || plant.data->reaches_nyquist())) {
    // A zero at z = -1 leaves only rounding error there, which is no crossover.
    const double nyquist = lti::nyquist_frequency(T);
    const Complex l = loop.at(nyquist);
    if (std::abs(l) > 1e-6 * std::abs(loop.at(0.999 * nyquist))) add_end(nyquist, l.real());
  }
}

double MarginSweep::loop_disk_peak() const {
  double peak = 0;
  std::vector<double> values(sweep_->w.size());
  for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] = disk_gain(channels_[channel][points_before_ + k]);
    }
    if (*std::ranges::max_element(values) < 0.7 * peak) continue;
    const PeakSearch search{.gain = [&](double w) { return disk_gain(channel_at(channel, w)); },
                            .noise_floor = [](double) { return 0.0; }};
    peak = std::max(peak, find_peaks(*sweep_, values, search).value);
  }
  return peak;
}

MarginSweep::Frequencies MarginSweep::finish(PlantResult& result) {
  if (siso_ && !sweep_->is_data() && sweep_->sample_time == 0 && sweep_->ripple_period == 0) {
    record_beyond(10 * sweep_->w.back());
  }
  Frequencies frequencies;
  if (wanted_.gain || wanted_.phase) {
    for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
      add_crossovers(channel, result);
    }
    take_gain_margins(result, frequencies);
    take_phase_margins(result);
    if (!result.stable && !result.inconclusive) result.delay_margin_s = 0;
    merge(result.gain_crossovers, [](const auto& c) { return std::abs(c.phase_margin_deg); });
    merge(result.phase_crossovers, [](const auto& c) { return std::abs(std::log(c.gain_margin)); });
  }
  if (wanted_.bandwidth) {
    const auto at = [&](double w) {
      if (route_ != nullptr) return Complex(lti::magnitude(channel_at(0, w)));
      return loop_->at(w, false, [](const Point&, const Loop& l) {
        return Complex(least_gain(l.small_loop()));
      });
    };
    result.bandwidth_rad_s = first_fall({w_, least_gains_, at, !sweep_->is_data()});
    frequencies.gain_stays_above_one =
        !sweep_->is_data() &&
        std::ranges::all_of(least_gains_, [](Complex gain) { return gain.real() >= 1; });
  }
  if (wanted_.disk) {
    Peaks peaks;
    if (siso_) {
      std::vector<double> values(sweep_->w.size());
      for (std::size_t k = 0; k < values.size(); ++k) {
        values[k] = disk_gain(channels_[0][points_before_ + k]);
      }
      peaks = find_peaks(*sweep_, values,
                         {.gain = [&](double w) { return disk_gain(channel_at(0, w)); }});
    } else {
      peaks = multiloop_disk_peak(*loop_, *sweep_, std::move(disk_bounds_));
    }
    result.disk_margin = 1 / peaks.value;
    frequencies.disk = peaks.frequency;
  }
  if (wanted_.loop_disk)
    result.loop_disk_margin = siso_ ? result.disk_margin : 1 / loop_disk_peak();
  return frequencies;
}

}  // namespace loopwright::internal
