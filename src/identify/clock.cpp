#include "identify/clock.hpp"

#include <algorithm>
#include <numeric>

#include "base/require.hpp"
#include "identify/statistics.hpp"

namespace loopwright::identification {
namespace {

using internal::require;
using Times = std::vector<double>;

constexpr std::size_t kFewestSamples = 16;
/// More repeated stamps than this come from a clock that is coarser than the sampling.
constexpr double kMostDuplicates = 0.02;
/// Times within this share of a step of an even grid are on it.
constexpr double kJitter = 0.1;
/// How far a stated rate may be from that of even times, and from the usual rate of uneven ones.
constexpr double kEvenRateTolerance = 0.005;
constexpr double kUnevenRateTolerance = 0.1;

Times steps_of(const Times& times) {
  Times steps;
  for (std::size_t k = 1; k < times.size(); ++k) {
    if (times[k] > times[k - 1]) steps.push_back(times[k] - times[k - 1]);
  }
  return steps;
}

/// The mean of the steps that are no gaps.
double usual_step(const Times& times) {
  Times steps = steps_of(times);
  const double median = quantile(steps, 0.5);
  std::erase_if(steps, [&](double step) { return step > 1.6 * median || step < 0.4 * median; });
  return std::accumulate(steps.begin(), steps.end(), 0.0) / static_cast<double>(steps.size());
}

/// The power of ten, at most half a step, that the times are rounded to; 0 if they are not.
double decimal_resolution(const Times& times, double step) {
  const double unit = std::pow(10.0, std::floor(std::log10(0.5 * step)));
  const bool rounded = std::ranges::all_of(times, [&](double t) {
    return std::abs(std::remainder(t - times.front(), unit)) < 0.01 * unit;
  });
  return rounded ? unit : 0;
}

/// Puts the times on a line of this slope, if none is further from it than rounding explains.
bool make_even(Times& times, double step, double resolution) {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (std::size_t k = 0; k < times.size(); ++k) {
    const double off = times[k] - times.front() - step * static_cast<double>(k);
    least = std::min(least, off);
    most = std::max(most, off);
  }
  if (most - least > std::max(kJitter * step, 1.1 * resolution)) return false;
  for (std::size_t k = 1; k < times.size(); ++k)
    times[k] = times[0] + step * static_cast<double>(k);
  return true;
}

/// The slope of the least-squares line, which the rounding of the two ends hardly moves.
double fitted_step(const Times& times) {
  const auto n = static_cast<double>(times.size());
  double sum = 0;
  for (std::size_t k = 0; k < times.size(); ++k) {
    sum += (static_cast<double>(k) - 0.5 * (n - 1)) * (times[k] - times.front());
  }
  return 12 * sum / (n * (n * n - 1));
}

/// Rows that share a stamp fill the clock's tick. The first and last ticks are only partly logged.
void spread_repeats(Times& times, double tick) {
  const double usual =
      tick * static_cast<double>(steps_of(times).size() + 1) / static_cast<double>(times.size());
  for (std::size_t first = 0, last = 0; first < times.size(); first = last) {
    while (last < times.size() && times[last] == times[first]) ++last;
    const auto count = static_cast<double>(last - first);
    const double step =
        first == 0 || last == times.size() ? std::min(usual, tick / count) : tick / count;
    const double start = times[first] + (first == 0 ? tick - count * step : 0);
    for (std::size_t k = first; k < last; ++k)
      times[k] = start + step * static_cast<double>(k - first);
  }
}

template <typename Test>
void keep_samples(Signal& signal, const Test& wanted) {
  std::size_t kept = 0;
  for (std::size_t k = 0; k < signal.samples.size(); ++k) {
    if (!wanted(k)) continue;
    signal.times_s[kept] = signal.times_s[k];
    signal.samples[kept++] = signal.samples[k];
  }
  signal.times_s.resize(kept);
  signal.samples.resize(kept);
}

/// Returns what was done, for the user; nothing if the times were even.
std::string mend_times(Signal& signal, std::optional<double> rate_hz) {
  Times& times = signal.times_s;
  const Times steps = steps_of(times);
  if (steps.empty()) {
    keep_samples(signal, [&](std::size_t k) { return k + 1 == times.size(); });
    return "";
  }
  const std::size_t repeats = times.size() - 1 - steps.size();
  // A signal that is logged only when it changes has both its values at each stamp.
  const bool coarse =
      static_cast<double>(repeats) > kMostDuplicates * static_cast<double>(times.size()) &&
      quantile(steps, 0.5) < 1.5 * std::ranges::min(steps) && times.size() >= kFewestSamples;
  if (!coarse) {
    keep_samples(signal,
                 [&](std::size_t k) { return k + 1 == times.size() || times[k + 1] > times[k]; });
  }
  const double step = fitted_step(times);
  const double resolution = coarse ? std::ranges::min(steps) : decimal_resolution(times, step);
  const bool even =
      (rate_hz && make_even(times, 1 / *rate_hz, resolution)) || make_even(times, step, resolution);
  if (coarse && !even) spread_repeats(times, resolution);
  if (coarse) return "rows that share a time stamp are spread evenly over it";
  if (repeats > 0) return "of rows with the same time, the last is used";
  return even ? "" : "the samples are uneven, and are read by their times";
}

template <typename Use>
void for_each_signal(Experiment& experiment, const Use& use) {
  for (auto* group : {&experiment.outputs, &experiment.inputs, &experiment.references}) {
    for (Signal& signal : *group) use(signal);
  }
}

void check_rate(double given_hz, double own_hz, double tolerance, const Source& source) {
  require(
      std::abs(given_hz / own_hz - 1) <= tolerance, source,
      "the file is sampled at {:.6g} Hz, but sample_rate_hz (--sample-rate) is {:g}; leave that "
      "out, or correct the file's times",
      own_hz, given_hz);
}

void give_times(Experiment& experiment, const Request& request, Notes& notes) {
  const std::optional<double> rate_hz =
      request.sample_rate_hz ? request.sample_rate_hz : experiment.sample_rate_hz;
  if (experiment.sample_rate_hz) {
    require(*experiment.sample_rate_hz > 0 && std::isfinite(*experiment.sample_rate_hz),
            request.source, "the file's sample rate is not a positive number");
    check_rate(*rate_hz, *experiment.sample_rate_hz, kEvenRateTolerance, request.source);
  }
  const std::size_t length = experiment.outputs.front().samples.size();
  for_each_signal(experiment, [&](Signal& signal) {
    require(!signal.samples.empty(), request.source, "'{}' has no samples", signal.name);
    if (!signal.times_s.empty()) {
      const std::string note = mend_times(signal, rate_hz);
      if (!note.empty() && std::ranges::count(notes, note) == 0) notes.push_back(note);
      return;
    }
    require(rate_hz.has_value(), request.source,
            "the file does not tell its sample rate; give --sample-rate, or sample_rate_hz in a "
            "problem file");
    require(signal.samples.size() == length, request.source,
            "the signals differ in length: {} and {} samples", length, signal.samples.size());
    for (std::size_t k = 0; k < length; ++k)
      signal.times_s.push_back(static_cast<double>(k) / *rate_hz);
  });
}

/// Outputs are kept where the inputs are known. An input with few rows is one that was logged when
/// it changed, and holds to the end.
void keep_window(Experiment& experiment, const Request& request) {
  const Times& clock = experiment.outputs.front().times_s;
  const double slack = 1e-6 * (clock.back() - clock.front()) / static_cast<double>(clock.size());
  double from = experiment.origin_s.value_or(0) + request.from_s;
  double to = experiment.origin_s.value_or(0) + request.to_s;
  if (request.skip && !request.period && !request.segment) {
    from = std::max(from, clock[std::min<std::size_t>(*request.skip, clock.size() - 1)]);
  }
  for (const Signal& input : experiment.inputs) {
    from = std::max(from, input.times_s.front());
    if (10 * input.samples.size() > clock.size()) to = std::min(to, input.times_s.back());
  }
  const double first = clock.front() - experiment.origin_s.value_or(0);
  const double last = clock.back() - experiment.origin_s.value_or(0);
  for (Signal& output : experiment.outputs) {
    keep_samples(output, [&](std::size_t k) {
      return output.times_s[k] >= from - slack && output.times_s[k] <= to + slack;
    });
    require(output.samples.size() >= kFewestSamples, request.source,
            "a record needs at least {} samples, but '{}' has {} where the inputs are known and "
            "within any window; it runs from {:g} to {:g} s",
            kFewestSamples, output.name, output.samples.size(), first, last);
  }
}

}  // namespace

double settle_times(std::vector<Experiment>& experiments, const Request& request, Notes& notes) {
  double sample_time = 0;
  for (Experiment& experiment : experiments) {
    give_times(experiment, request, notes);
    keep_window(experiment, request);
    const Times& clock = std::ranges::max_element(experiment.outputs, {}, [](const Signal& signal) {
                           return signal.samples.size();
                         })->times_s;
    double step = usual_step(clock);
    const auto [least, most] = std::ranges::minmax(steps_of(clock));
    const bool even = most - least < kJitter * step;
    if (request.sample_rate_hz) {
      check_rate(*request.sample_rate_hz, 1 / step,
                 even ? kEvenRateTolerance : kUnevenRateTolerance, request.source);
    }
    require(step > 1e-100 && step < 1e100, request.source, "the times are {:g} s apart", step);
    // Twelve digits undo the rounding of sums, so that 0.1 s stays 0.1 s.
    const double unit = std::pow(10.0, 11 - std::floor(std::log10(step)));
    step = std::round(step * unit) / unit;
    if (sample_time == 0) sample_time = step;
    require(std::abs(step / sample_time - 1) < (even ? 1e-4 : kUnevenRateTolerance), request.source,
            "the experiments have different sample rates, {:g} and {:g} Hz", 1 / sample_time,
            1 / step);
  }
  return sample_time;
}

}  // namespace loopwright::identification
