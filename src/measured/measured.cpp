#include "measured/measured.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "measured/error_discs.hpp"

namespace loopwright::internal {

using lti::CMatrix;
using lti::Complex;

struct Measured::Data {
  SampledCurve curve;
  LowEnd low;
  HighEnd high;
  std::vector<NarrowResonance> resonances;
  double delay = 0;
  int unstable_poles = 0;
  bool reaches_nyquist = false;
  std::vector<std::string> assumptions;
};

namespace {

constexpr std::size_t kLeastSamples = 3;
/// Squares of responses and frequencies must neither overflow nor vanish.
constexpr double kLargestNumber = 1e100;
/// A frequency written with six digits may lie this far above the Nyquist frequency it stands for.
constexpr double kFrequencyRounding = 1e-5;
constexpr double kPoorCoherence = 0.6;  ///< Under this, a note; the discs decide the verdict.
constexpr double kLargestGap = 0.02;    ///< Of the band: under Nyquist, too little to hide a turn.

std::string hertz(double w) { return fmt::format("{:.4g} Hz", w / (2 * lti::kPi)); }

void validate_shape(const FrequencyData& data, const Source& source) {
  const auto [fewer, more] = std::minmax(data.outputs, data.inputs);
  require(fewer >= 1 && more <= limits::kChannels, source,
          "frequency data needs 1 to {} outputs and inputs", limits::kChannels);
  const std::size_t count = data.frequency_rad_s.size();
  require(count >= kLeastSamples && count <= limits::kSamples, source,
          "frequency data needs {} to {} samples, but has {}", kLeastSamples, limits::kSamples,
          count);
  const std::size_t expected = count * data.outputs * data.inputs;
  require(data.response.size() == expected, source,
          "{} frequencies of a {} by {} plant need {} values, not {}", count, data.outputs,
          data.inputs, expected, data.response.size());
  require(data.coherence.empty() || data.coherence.size() == expected, source,
          "the coherence must have one value for each value of the response");
}

void validate_values(const FrequencyData& data, const Source& source) {
  const std::vector<double>& w = data.frequency_rad_s;
  for (std::size_t k = 0; k < w.size(); ++k) {
    require(w[k] > 1 / kLargestNumber && w[k] < kLargestNumber, source,
            "the frequency of sample {} is {}; it must be positive and finite", k + 1, w[k]);
    if (k > 0 && w[k] <= w[k - 1]) {
      throw InputError(source, fmt::format("frequencies must rise, but sample {} at {} follows {}",
                                           k + 1, hertz(w[k]), hertz(w[k - 1])));
    }
  }
  bool any = false;
  for (std::size_t i = 0; i < data.response.size(); ++i) {
    const double size = lti::magnitude(data.response[i]);
    if (!(size < kLargestNumber)) {
      throw InputError(source, fmt::format("the response at {} is not a finite number",
                                           hertz(w[i / (data.response.size() / w.size())])));
    }
    any = any || size > 0;
  }
  require(any, source, "the response is zero at every frequency");
}

void validate_facts(const Plant& plant) {
  require(plant.delay >= 0 && std::isfinite(plant.delay), plant.source.at("delay"),
          "the delay must be finite and not negative");
  const auto check_count = [&](const char* key, int count, int most) {
    require(count >= 0 && count <= most, plant.source.at(key), "{} must be from 0 to {}", key,
            most);
  };
  check_count("integrators", plant.integrators.value_or(0), limits::kControllerOrder);
  check_count("unstable_poles", plant.unstable_poles.value_or(0), limits::kStates);
}

void drop_above_nyquist(FrequencyData& data, double nyquist, const Source& source) {
  std::vector<double>& w = data.frequency_rad_s;
  auto kept = static_cast<std::size_t>(std::lower_bound(w.begin(), w.end(), nyquist) - w.begin());
  if (kept < w.size() && w[kept] <= nyquist * (1 + kFrequencyRounding)) w[kept++] = nyquist;
  if (kept == w.size()) return;
  require(kept >= kLeastSamples, source,
          "fewer than {} samples lie below the Nyquist frequency, {}", kLeastSamples,
          hertz(nyquist));
  data.notes.push_back(fmt::format("{} samples above the Nyquist frequency, {}, are left out",
                                   w.size() - kept, hertz(nyquist)));
  keep_samples(data, 0, kept);
}

/// Starts the data at its first few samples in a row that are more than noise, if it has any.
/// Returns which of the remaining samples are noise; nothing if the data does not tell.
std::vector<bool> drop_leading_noise(FrequencyData& data, const Source& source) {
  const std::vector<double>& w = data.frequency_rad_s;
  std::vector<bool> noise;
  for (const double share : error_shares(data, error_radii(data, source))) {
    noise.push_back(share >= kNoiseShare);
  }
  const auto first = std::search_n(noise.begin(), noise.end(), kLeastSamples, false);
  const std::ptrdiff_t count = first - noise.begin();
  if (count == 0 || first == noise.end()) return noise;
  data.notes.push_back(
      fmt::format("{} samples below {} are left out, being mostly noise", count, hertz(w[count])));
  noise.erase(noise.begin(), first);
  keep_samples(data, count, w.size());
  return noise;
}

/// An FFT often stops one line short of the Nyquist frequency.
bool ends_at_nyquist(std::span<const double> w, double nyquist) {
  const double missing = nyquist - w.back();
  return missing <= 1.01 * (w.back() - w[w.size() - 2]) && missing <= kLargestGap * w.back();
}

void note_poor_coherence(FrequencyData& data) {
  const auto poor = std::count_if(data.coherence.begin(), data.coherence.end(),
                                  [](double coherence) { return coherence < kPoorCoherence; });
  if (poor == 0) return;
  data.notes.push_back(
      fmt::format("{} of {} values have a coherence under {}; the verdict allows for their error",
                  poor, data.coherence.size(), kPoorCoherence));
}

void state_assumptions(Measured::Data& data, const Plant& plant) {
  const auto w = data.curve.frequencies();
  const auto counted = [](int count, const char* noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
  };
  data.assumptions.push_back(fmt::format(
      "below {} the plant is taken to have {} ({}) and no further dynamics", hertz(w.front()),
      counted(data.low.integrators(), "integrator"),
      plant.integrators ? "as declared"
                        : "estimated from the lowest samples; set `integrators` if that is wrong"));
  data.assumptions.push_back(fmt::format(
      "the plant is taken to have {} ({})", counted(data.unstable_poles, "unstable pole"),
      plant.unstable_poles ? "as declared" : "the default; set `unstable_poles` if that is wrong"));
  if (!data.reaches_nyquist) {
    data.assumptions.push_back(fmt::format(
        "above {} the plant is taken to have no resonance that rises above the end of the data",
        hertz(w.back())));
  }
  if (data.curve.is_evenly_spaced()) {
    data.assumptions.push_back(fmt::format(
        "the data is taken to hold no delay of {:.4g} s or more, which its even lines would hide",
        lti::kPi / (w[1] - w[0])));
  }
  if (data.delay > 0) {
    data.assumptions.push_back(fmt::format("a delay of {:g} s is added to the data", data.delay));
  }
  if (!data.resonances.empty()) {
    data.assumptions.push_back(fmt::format(
        "the samples are too far apart to resolve {}, the first near {}; peaks there may be "
        "higher than reported",
        counted(static_cast<int>(data.resonances.size()), "resonance"),
        hertz(data.resonances.front().frequency)));
  }
}

/// The eight samples from `first` on.
void copy_pack(const SampledCurve& curve, std::size_t first, lti::Lanes* pack) {
  for (int entry = 0; entry < curve.entries(); ++entry) {
    for (int lane = 0; lane < lti::kLanes; ++lane) {
      const Complex value = curve.value(first + lane, entry);
      pack[entry].re[lane] = value.real();
      pack[entry].im[lane] = value.imag();
    }
  }
}

CMatrix undelayed(const Measured::Data& data, Complex s) {
  const double w = s.imag();
  if (w < data.curve.frequencies().front()) return data.low.response(s);
  if (w > data.curve.frequencies().back()) return data.high.response(w);
  return data.curve.interpolate(data.curve.interval(w), w);
}

}  // namespace

void Measured::validate(const FrequencyData& data, const Source& source) {
  validate_shape(data, source);
  validate_values(data, source);
}

Measured::Measured(FrequencyData data, const Plant& plant, double T) {
  validate(data, plant.source);
  validate_facts(plant);
  const double nyquist = lti::nyquist_frequency(T);
  drop_above_nyquist(data, nyquist, plant.source);
  const std::vector<bool> noise = drop_leading_noise(data, plant.source);
  note_poor_coherence(data);

  SampledCurve curve(data.outputs, data.inputs, std::move(data.frequency_rad_s),
                     std::move(data.response));
  std::vector<NarrowResonance> resonances = find_narrow_resonances(curve);
  for (const NarrowResonance& resonance : resonances) {
    curve.excuse_roughness(resonance.first, resonance.last - 1);
  }
  const int unstable_poles = plant.unstable_poles.value_or(0);
  LowEnd low(curve, plant.integrators, unstable_poles, noise);
  HighEnd high(curve);
  const bool complete = ends_at_nyquist(curve.frequencies(), nyquist);
  Data built{std::move(curve), std::move(low), std::move(high), std::move(resonances),
             plant.delay,      unstable_poles, complete,        std::move(data.notes)};
  state_assumptions(built, plant);
  data_ = std::make_shared<const Data>(std::move(built));
}

int Measured::outputs() const { return data_->curve.rows(); }
int Measured::inputs() const { return data_->curve.cols(); }
std::span<const double> Measured::frequencies() const { return data_->curve.frequencies(); }
bool Measured::reaches_nyquist() const { return data_->reaches_nyquist; }
int Measured::integrators() const { return data_->low.integrators(); }
int Measured::unstable_poles() const { return data_->unstable_poles; }
std::vector<std::string> Measured::assumptions() const { return data_->assumptions; }
double Measured::delay() const { return data_->delay; }
const SampledCurve& Measured::curve() const { return data_->curve; }
std::span<const NarrowResonance> Measured::narrow_resonances() const { return data_->resonances; }
const LowEnd& Measured::low_end() const { return data_->low; }

Complex Measured::delay_factor(double w) const {
  return data_->delay == 0 ? 1.0 : std::polar(1.0, -w * data_->delay);
}

CMatrix Measured::sample(std::size_t k) const {
  return delay_factor(frequencies()[k]) * data_->curve.sample(k);
}

CMatrix Measured::response(const lti::Point& at) const {
  CMatrix value = undelayed(*data_, at.s);
  if (data_->delay > 0) value *= delay_factor(at.s.imag());
  return value;
}

lti::Series Measured::response(const lti::Points& at) const {
  const SampledCurve& curve = data_->curve;
  const std::span<const double> own = frequencies();
  lti::Series values(outputs(), inputs(), at.size());
  auto next = own.begin();
  for (std::size_t k = 0; k < at.size(); ++k) {
    const double w = at.each[k].s.imag();
    if (next != own.end() && *next < w) next = std::lower_bound(next, own.end(), w);
    if (k % lti::kLanes == 0 && k + lti::kLanes <= at.size() && own.end() - next >= lti::kLanes &&
        std::ranges::equal(at.s.pack(k / lti::kLanes)->im, std::span(next, lti::kLanes))) {
      copy_pack(curve, next - own.begin(), values.pack(k / lti::kLanes));
      next += lti::kLanes;
      k += lti::kLanes - 1;
      continue;
    }
    if (next == own.end() || *next != w) {
      values.set(k, undelayed(*data_, at.each[k].s));
      continue;
    }
    const auto sample = static_cast<std::size_t>(next++ - own.begin());
    for (int entry = 0; entry < curve.entries(); ++entry) {
      values.set_entry(k, entry, curve.value(sample, entry));
    }
  }
  if (data_->delay > 0) values.scale(lti::delay_factor(data_->delay, at));
  return values;
}

CMatrix Measured::tail_bound(double w) const { return delay_factor(w) * data_->high.bound(w); }

Measured Measured::subset(const std::vector<std::size_t>& indices) const {
  const Data& whole = *data_;
  return Measured(std::make_shared<const Data>(Data{whole.curve.subset(indices),
                                                    whole.low,
                                                    whole.high,
                                                    {},
                                                    whole.delay,
                                                    whole.unstable_poles,
                                                    whole.reaches_nyquist,
                                                    whole.assumptions}));
}

}  // namespace loopwright::internal
