#include "identify/identify.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "identify/averaging.hpp"
#include "identify/clock.hpp"
#include "identify/fitted_response.hpp"
#include "identify/local_rational.hpp"

namespace loopwright::identification {
namespace {

using internal::require;

constexpr std::size_t kMostSignals = 9;
/// A periodic record of this many samples and lines shows more than any model of low order.
constexpr Index kLongRecord = 5000;
constexpr std::size_t kManyLines = 50;
/// Beyond this, neighbouring samples are merged for the fit.
constexpr Index kMostFitted = 200'000;
/// A model this far from the estimate that assumes none gives way to it.
constexpr double kGrossMisfit = 0.3;
/// Squares of the signals and their filters must neither overflow nor vanish.
constexpr double kLargestValue = 1e30;

void check_signals(const Experiment& experiment, const Source& source) {
  require(!experiment.inputs.empty() && !experiment.outputs.empty(), source,
          "a time record needs both --input and --output, or those keys in a problem file");
  require(std::max(experiment.inputs.size(), experiment.outputs.size()) <= kMostSignals, source,
          "a time record may have at most {0} inputs and {0} outputs", kMostSignals);
  require(experiment.references.empty() || experiment.references.size() == experiment.inputs.size(),
          source, "reference must name one injected signal for each input");
  for (const auto* group : {&experiment.inputs, &experiment.outputs, &experiment.references}) {
    for (const Signal& signal : *group) {
      const auto is_sane = [](double value) { return std::abs(value) < kLargestValue; };
      const auto bad = std::ranges::find_if_not(signal.samples, is_sane);
      require(bad == signal.samples.end(), source,
              "sample {} of '{}' is not a finite number under {:g}",
              bad - signal.samples.begin() + 1, signal.name, kLargestValue);
      require(signal.times_s.empty() || (signal.times_s.size() == signal.samples.size() &&
                                         std::ranges::all_of(signal.times_s, is_sane) &&
                                         std::ranges::is_sorted(signal.times_s)),
              source, "'{}' needs a finite time for each sample, and the times must not fall",
              signal.name);
    }
  }
}

FrequencyData with_local_notes(FrequencyData data, const Request& request) {
  data.notes = {"the response is estimated by the local rational method, from sample to sample",
                fmt::format("each error disc holds the true response with a confidence of {:g} %",
                            100 * request.confidence)};
  return data;
}

FrequencyData estimate(const std::vector<Experiment>& experiments, const Record& record,
                       const Request& request) {
  std::optional<FrequencyData> averaged = averaged_estimate(record, request);
  const bool is_asked = request.period || request.segment;
  if (averaged &&
      (is_asked || request.unstable_poles > 0 ||
       (record.size() > kLongRecord && averaged->frequency_rad_s.size() >= kManyLines))) {
    return std::move(*averaged);
  }
  if (request.unstable_poles > 0) {
    FrequencyData data =
        with_local_notes(local_rational_estimate(record, request.confidence), request);
    require(
        !record.references.empty() && data.frequency_rad_s.size() >= kManyLines, request.source,
        "the record of an unstable plant needs `reference`, and an injected signal that is rich in "
        "frequencies, such as a PRBS or a multisine");
    return data;
  }

  Notes repeated;
  const auto merged = static_cast<int>(1 + (record.size() - 1) / kMostFitted);
  FittedResponse fitted = fitted_response(
      merged == 1 ? record
                  : make_record(experiments, record.sample_time, merged, request, repeated),
      request);
  if (is_asked) {
    fitted.data.notes.emplace_back(
        "`period` or `segment` is not used, since it leaves nothing to average");
  }
  const bool has_lines = averaged && averaged->frequency_rad_s.size() >= kManyLines;
  FrequencyData other =
      has_lines
          ? std::move(*averaged)
          : with_local_notes(merged == 1 ? std::move(fitted.witness)
                                         : local_rational_estimate(record, request.confidence),
                             request);
  const std::vector<double>& w = other.frequency_rad_s;
  const bool is_rich =
      record.size() >= kLongRecord / 5 && w.size() >= kManyLines && w.back() > 10 * w.front();
  const bool sees_higher = is_rich && w.back() > 1.5 * fitted.data.frequency_rad_s.back();
  const bool has_obstacle = fitted.data.fit->lead_s > 0 || !fitted.data.fit->obstacle.empty();
  if (!is_rich || has_obstacle || (fitted.disagreement < kGrossMisfit && !sees_higher)) {
    return std::move(fitted.data);
  }
  other.notes.emplace_back("no model of low order shows as much of the plant, so none is used");
  std::ranges::move(fitted.data.fit->warnings, std::back_inserter(other.notes));
  return other;
}

}  // namespace

Identified identify(std::vector<Experiment> experiments, const Request& request) {
  for (const Experiment& experiment : experiments) check_signals(experiment, request.source);
  Notes notes;
  const double sample_time = settle_times(experiments, request, notes);
  const Record record = make_record(experiments, sample_time, 1, request, notes);
  FrequencyData data = estimate(experiments, record, request);
  data.notes.insert(data.notes.end(), notes.begin(), notes.end());
  return {std::move(data), sample_time};
}

}  // namespace loopwright::identification
