#include "lti/step_survey.hpp"

#include <algorithm>
#include <deque>

namespace loopwright::lti {
namespace {

constexpr double kStride = 2;
constexpr int kMostStrides = 40;
/// Motion below this share of a signal's size is taken for rounding.
constexpr double kNegligible = 1e-5;

struct Sample {
  double w = 0;
  std::vector<Complex> values;
};
using Samples = std::deque<Sample>;

Samples samples_at(const StepSources& sources, std::span<const double> w) {
  const std::size_t count = sources.jumps.size();
  std::vector<Complex> values(w.size() * count);
  for (std::size_t first = 0; first < w.size(); first += StepSources::kAtOnce) {
    const auto part = w.subspan(first, std::min(StepSources::kAtOnce, w.size() - first));
    sources.response({part, sources.sample_time}, std::span(values).subspan(first * count));
  }
  Samples samples;
  for (std::size_t k = 0; k < w.size(); ++k) {
    const auto own = std::span(values).subspan(k * count, count);
    samples.push_back({w[k], {own.begin(), own.end()}});
  }
  return samples;
}

Sample sample_at(const StepSources& sources, double w) { return samples_at(sources, {&w, 1})[0]; }

/// The integral of |response - level| over log frequency, from sample k to the next.
double log_area(const Samples& samples, std::size_t k, std::size_t i, double level) {
  const Sample& a = samples[k];
  const Sample& b = samples[k + 1];
  return (magnitude(a.values[i] - level) + magnitude(b.values[i] - level)) * (b.w - a.w) /
         (b.w + a.w);
}

/// The largest mean gain over an octave. The peak gain would overrate a narrow resonance, which a
/// step hardly excites.
double size_of(const Samples& samples, std::size_t i) {
  double size = magnitude(samples.front().values[i]);
  double area = 0;
  double from = samples.front().w;
  for (std::size_t k = 0; k + 1 < samples.size(); ++k) {
    area += log_area(samples, k, i, 0);
    if (samples[k + 1].w < 2 * from) continue;
    size = std::max(size, area / std::log(samples[k + 1].w / from));
    area = 0;
    from = samples[k + 1].w;
  }
  return size;
}

/// True if some `distance(i)` is more than `share` of its signal's size.
template <typename Distance>
bool exceeds(const std::vector<StepSignal>& signals, double share, const Distance& distance) {
  for (std::size_t i = 0; i < signals.size(); ++i) {
    if (magnitude(distance(i)) > share * signals[i].size) return true;
  }
  return false;
}

/// Where a response first bends away from its tangent at zero frequency.
double first_bend(const Samples& samples, std::size_t i, const StepSignal& signal) {
  for (const Sample& sample : samples) {
    const Complex change = sample.values[i] - signal.final_value;
    if (magnitude(change) > kNegligible * signal.size &&
        magnitude(change - Complex(0, sample.w * signal.area)) > 0.3 * magnitude(change)) {
      return sample.w;
    }
  }
  return kInfinity;
}

double last_motion(const Samples& samples, std::size_t i, double jump, double allowed) {
  double area = 0;
  for (std::size_t k = samples.size() - 1; k > 0; --k) {
    area += log_area(samples, k - 1, i, jump);
    if (area > allowed) return samples[k].w;
  }
  return samples.front().w;
}

}  // namespace

StepSurvey survey_steps(const StepSources& sources, double tolerance) {
  Samples samples = samples_at(sources, sources.survey);
  StepSurvey survey{std::vector<StepSignal>(sources.jumps.size()), kInfinity, 0};
  std::vector<StepSignal>& signals = survey.signals;
  const auto measure = [&] {
    for (std::size_t i = 0; i < signals.size(); ++i) signals[i].size = size_of(samples, i);
  };
  measure();

  const auto low_change = [&](std::size_t i) {
    return samples[0].values[i] - samples[1].values[i];
  };
  for (int k = 0; k < kMostStrides; ++k) {
    samples.push_front(sample_at(sources, samples.front().w / kStride));
    if (!exceeds(signals, kNegligible, low_change)) break;
  }
  const double nyquist = nyquist_frequency(sources.sample_time);
  const auto high_rest = [&](std::size_t i) { return samples.back().values[i] - sources.jumps[i]; };
  for (int k = 0; k < kMostStrides && samples.back().w < nyquist; ++k) {
    samples.push_back(sample_at(sources, std::min(samples.back().w * kStride, nyquist)));
    if (!exceeds(signals, 0.1 * tolerance, high_rest)) break;
  }
  measure();

  for (std::size_t i = 0; i < signals.size(); ++i) {
    StepSignal& signal = signals[i];
    signal.final_value = samples.front().values[i].real();
    signal.area = samples.front().values[i].imag() / samples.front().w;
    survey.slowest = std::min(survey.slowest, first_bend(samples, i, signal));
    survey.fastest = std::max(survey.fastest,
                              last_motion(samples, i, sources.jumps[i], tolerance * signal.size));
  }
  survey.slowest = std::min(survey.slowest, survey.fastest);
  return survey;
}

}  // namespace loopwright::lti
