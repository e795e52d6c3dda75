#include "lti/step_transform.hpp"

#include <algorithm>
#include <array>

#include "lti/step_survey.hpp"
#include "numeric/fourier.hpp"

namespace loopwright::lti {
namespace {

constexpr double kBandRatio = 4;
/// A band's period holds the response, then a stretch that must be quiet, then negative time.
constexpr double kQuietFrom = 0.55;
constexpr double kQuietTo = 0.8;
/// A band's edge at w spreads a sudden change over this many times 1 / w, both ways.
constexpr double kSpread = 20;
/// Detail finer than a delay over this is smoothed: the whole delay must be covered in such steps.
constexpr double kFinestInDelay = 750;
constexpr double kLongestExactDelay = 2000;  ///< In samples.
constexpr std::size_t kMostFrequencies = 1U << 15U;
constexpr std::size_t kMostValues = 1U << 19U;

/// Falls smoothly from 1 at frequency 0, through 1/2 at `edge`, to 0 at twice that.
double low_pass(double w, double edge) {
  return w >= 2 * edge ? 0 : 0.5 * std::erfc(3.3 * (w / edge - 1));
}

/// One band's share of every signal.
struct Layer {
  static constexpr std::size_t kLead = 1;  ///< Values before time 0, for the interpolation.

  double step = 0;
  std::size_t length = 0;  ///< The steps after which it is at rest.
  std::vector<std::vector<double>> values;

  [[nodiscard]] double end() const { return step * static_cast<double>(length); }

  /// Adds its cubic interpolant.
  void add_to(StepSignals& sum) const {
    struct Stencil {
      std::size_t first;
      std::array<double, 4> weights;
    };
    std::vector<Stencil> stencils(std::ranges::lower_bound(sum.time, end()) - sum.time.begin());
    for (std::size_t k = 0; k < stencils.size(); ++k) {
      const double place = sum.time[k] / step;
      const auto first = static_cast<std::ptrdiff_t>(place);
      const double u = place - static_cast<double>(first);
      const double inner = u * (u - 1) * (1.0 / 6);
      const double outer = (u + 1) * (u - 2) * 0.5;
      stencils[k] = {static_cast<std::size_t>(first),
                     {inner * (2 - u), outer * (u - 1), -outer * u, inner * (u + 1)}};
    }
    for (std::size_t i = 0; i < values.size(); ++i) {
      double* total = sum.signals[i].values.data();
      for (const auto& [first, weights] : stencils) {
        const double* v = &values[i][first];
        *total++ += weights[0] * v[0] + weights[1] * v[1] + weights[2] * v[2] + weights[3] * v[3];
      }
    }
  }
};

/// Transforms one band. The lowest starts at 0, and its layer leaves out the final values. An
/// infinite upper edge stands for all up to the Nyquist frequency.
class BandTransform {
 public:
  BandTransform(const StepSources& sources, std::vector<StepSignal>& signals, Band band,
                double smoothing)
      : sources_(&sources), signals_(&signals), band_(band), smoothing_(smoothing) {}

  Layer run() {
    const double step = to_nyquist() ? sources_->sample_time : kPi / (8 * band_.to);
    const double spread = kSpread / (band_.from > 0 ? band_.from : band_.to);
    const double shortest =
        std::max(spread / (1 - kQuietTo), sources_->delay / (kQuietTo - kQuietFrom));
    std::size_t points = 256;
    while (step * static_cast<double>(points) < shortest) points *= 2;
    const double tolerance = sources_->noisy ? 1e-3 : 1e-4;
    const std::size_t most = std::min(kMostFrequencies, kMostValues / count());
    for (;; points *= 2) {
      period_ = step * static_cast<double>(points);
      sample(points / (to_nyquist() ? 2 : 8));
      Layer layer{step, 0, to_time(points)};
      const bool last = frequencies_ >= most;
      bool quiet = true;
      for (std::size_t i = 0; i < count(); ++i) {
        StepSignal& signal = (*signals_)[i];
        const auto moves = [&](double share) {
          return static_cast<double>(last_above(layer.values[i], share * signal.size)) >
                 kQuietFrom * static_cast<double>(points);
        };
        signal.accuracy = tolerance;
        quiet = quiet && !moves(tolerance);
        if (last && moves(10 * tolerance)) signal.resolved = false;
        // Noise never falls much further, so following it would keep every layer whole.
        const double rest = (sources_->noisy ? 0.5 : 0.02) * tolerance;
        layer.length = std::max(layer.length, last_above(layer.values[i], rest * signal.size));
      }
      layer.length = std::min(layer.length, layer.values.front().size() - 4);
      if (quiet || last) return layer;
    }
  }

 private:
  [[nodiscard]] bool to_nyquist() const { return std::isinf(band_.to); }
  [[nodiscard]] std::size_t count() const { return signals_->size(); }

  static std::size_t last_above(const std::vector<double>& values, double level) {
    std::size_t k = values.size();
    while (k > 0 && std::abs(values[k - 1]) <= level) --k;
    return k;
  }

  /// The band's share of the steps' spectra at the first `n` harmonics of the period. Every second
  /// one is known from the period before.
  void sample(std::size_t n) {
    std::vector<Complex> spectra((n + 1) * count());
    const std::size_t stride = frequencies_ > 0 ? 2 : 1;
    for (std::size_t k = 1; k <= frequencies_; ++k) {
      std::copy_n(&spectra_[k * count()], count(), &spectra[2 * k * count()]);
    }
    std::vector<double> w;
    for (std::size_t first = 1; first <= n; first += stride * StepSources::kAtOnce) {
      w.clear();
      for (std::size_t k = first; k <= n && w.size() < StepSources::kAtOnce; k += stride) {
        w.push_back(2 * kPi * static_cast<double>(k) / period_);
      }
      const std::vector<Complex> values = shares_at(w);
      for (std::size_t k = 0; k < w.size(); ++k) {
        std::copy_n(&values[k * count()], count(), &spectra[(first + k * stride) * count()]);
      }
    }
    spectra_ = std::move(spectra);
    frequencies_ = n;
  }

  [[nodiscard]] std::vector<Complex> shares_at(std::span<const double> w) const {
    const double T = sources_->sample_time;
    const Points points(w, T);
    std::vector<Complex> all(w.size() * count());
    sources_->response(points, all);
    for (std::size_t k = 0; k < w.size(); ++k) {
      const std::span<Complex> values = std::span(all).subspan(k * count(), count());
      if (!std::ranges::all_of(values, [](Complex v) { return std::isfinite(std::norm(v)); })) {
        // A harmonic has fallen on an undamped pole of the open loop.
        sources_->response({std::array{w[k] * (1 + 1e-9)}, T}, values);
      }
      double share = (to_nyquist() ? 1 : low_pass(w[k], band_.to)) - low_pass(w[k], band_.from);
      if (smoothing_ > 0) share *= std::exp(-0.5 * w[k] * w[k] * smoothing_ * smoothing_);
      const Point& at = points.each[k];
      const Complex factor = share / std::norm(at.x) * at.z() * std::conj(at.x);
      for (std::size_t i = 0; i < count(); ++i)
        values[i] = (values[i] - sources_->jumps[i]) * factor;
    }
    return all;
  }

  /// Two real signals share one complex transform, each scaled so that neither drowns the other.
  [[nodiscard]] std::vector<std::vector<double>> to_time(std::size_t points) const {
    const auto kept = static_cast<std::size_t>(kQuietTo * static_cast<double>(points));
    std::vector<std::vector<double>> values(count(), std::vector<double>(kept + Layer::kLead));
    const auto unit = [&](std::size_t i) {
      return (*signals_)[i].size > 0 ? (*signals_)[i].size : 1.0;
    };
    std::vector<Complex> x;
    for (std::size_t first = 0; first < count(); first += 2) {
      const std::size_t end = std::min(first + 2, count());
      x.assign(2 * frequencies_ + 1, 0.0);
      for (std::size_t i = first; i < end; ++i) {
        const Complex axis = (i == first ? Complex(1, 0) : Complex(0, 1)) / (unit(i) * period_);
        for (std::size_t k = 1; k <= frequencies_; ++k) {
          const Complex value = (2 * k == points ? 0.5 : 1.0) * spectra_[k * count() + i];
          x[frequencies_ + k] += axis * value;
          x[frequencies_ - k] += axis * std::conj(value);
        }
      }
      const Series both = fourier_sums(x, -static_cast<std::ptrdiff_t>(frequencies_), points);
      for (std::size_t i = first; i < end; ++i) {
        const double scale = (*signals_)[i].size;
        for (std::size_t k = 0; k < values[i].size(); ++k) {
          const Complex value = both.entry((k + points - Layer::kLead) & (points - 1), 0);
          values[i][k] = scale * (i == first ? value.real() : value.imag());
        }
        if (band_.from == 0) add_rise(values[i], i, points);
      }
    }
    return values;
  }

  /// The harmonic at frequency 0 is a ramp. Its offset puts the end of the quiet stretch at rest.
  void add_rise(std::vector<double>& values, std::size_t i, std::size_t points) const {
    const double slope =
        ((*signals_)[i].final_value - sources_->jumps[i]) / static_cast<double>(points);
    const double rest = values.back();
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] -= rest + slope * static_cast<double>(values.size() - 1 - k);
    }
  }

  const StepSources* sources_;
  std::vector<StepSignal>* signals_;
  Band band_;
  double smoothing_;  ///< The width in time of a Gaussian, which unlike an edge adds no overshoot.
  double period_ = 0;
  std::size_t frequencies_ = 0;
  std::vector<Complex> spectra_;
};

/// Each layer's own steps for as long as no finer one moves. The finest comes first.
std::vector<double> merged_times(const std::vector<Layer>& layers, double T) {
  std::vector<double> time{0};
  for (const Layer& layer : layers) {
    const double step = std::max(layer.step, T);
    for (double k = std::floor(time.back() / step + 1e-6) + 1; time.back() < layer.end(); ++k) {
      time.push_back(k * step);
    }
  }
  if (time.size() == 1) time.push_back(std::max(layers.back().step, T));
  return time;
}

}  // namespace

StepSignals step_transform(const StepSources& sources) {
  const double T = sources.sample_time;
  StepSurvey survey = survey_steps(sources, sources.delay > 0 || sources.noisy ? 1e-3 : 1e-4);
  const double nyquist = nyquist_frequency(T);
  const bool every_sample =
      T > 0 && survey.fastest > nyquist / 1000 && sources.delay <= kLongestExactDelay * T;

  double edge = every_sample ? nyquist / 2 : 2 * survey.fastest;
  double smoothing = 0;
  if (!every_sample && edge * sources.delay > kFinestInDelay) {
    edge = kFinestInDelay / sources.delay;
    if (survey.fastest > edge) smoothing = 3 / edge;
  }
  // Time steps of whole samples, or whole fractions of one.
  if (T > 0) edge = nyquist / std::exp2(std::max(1.0, std::round(std::log2(nyquist / edge))));

  std::vector<Layer> layers;
  const auto add_layer = [&](Band band) {
    layers.push_back(BandTransform(sources, survey.signals, band, smoothing).run());
  };
  if (every_sample) add_layer({edge, kInfinity});
  for (; edge > 64 * survey.slowest; edge /= kBandRatio) add_layer({edge / kBandRatio, edge});
  add_layer({0, edge});

  StepSignals sum{merged_times(layers, T), std::move(survey.signals)};
  for (StepSignal& signal : sum.signals) signal.values.assign(sum.time.size(), signal.final_value);
  for (const Layer& layer : layers) layer.add_to(sum);
  for (std::size_t i = 0; i < sum.signals.size(); ++i) {
    StepSignal& signal = sum.signals[i];
    // The transform rounds the corner at time 0.
    if (T == 0) signal.values.front() = sources.jumps[i];
    signal.resolved = signal.resolved &&
                      std::ranges::all_of(signal.values, [](double v) { return std::isfinite(v); });
  }
  return sum;
}

}  // namespace loopwright::lti
