#include "identify/blocks.hpp"

#include <algorithm>
#include <numeric>

#include "base/require.hpp"
#include "identify/spectrum.hpp"

namespace loopwright::identification {
namespace {

using internal::require;
using Samples = std::span<const double>;

struct Signals {
  std::vector<Samples> input, output, excitation;
  [[nodiscard]] std::size_t size() const { return input.front().size(); }
};

/// `outputs` are on the record's grid.
std::vector<Signals> longest_segments(const Record& record, const std::vector<VectorXd>& outputs) {
  std::vector<Signals> all(record.experiments());
  for (const Segment& segment : record.segments) {
    Signals& signals = all[segment.experiment];
    const auto size = static_cast<std::size_t>(segment.size);
    if (!signals.input.empty() && signals.size() >= size) continue;
    signals = {};
    for (const Input& input : record.inputs)
      signals.input.emplace_back(&input.held[segment.first], size);
    for (const VectorXd& output : outputs)
      signals.output.emplace_back(&output[segment.first], size);
    for (const Input& input : record.references.empty() ? record.inputs : record.references) {
      signals.excitation.emplace_back(&input.held[segment.first], size);
    }
  }
  return all;
}

double mean(Samples samples) {
  return std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(samples.size());
}

/// A drift repeats in every period, so averaging would keep it. It shows in the periods' means.
std::vector<lti::Complex> period_spectrum(Samples all, std::size_t first, std::size_t period) {
  const double drift = all.size() == period ? 0
                                            : (mean(all.last(period)) - mean(all.first(period))) /
                                                  static_cast<double>(all.size() - period);
  std::vector<double> samples(period);
  for (std::size_t k = 0; k < period; ++k)
    samples[k] = all[first + k] - drift * static_cast<double>(k);
  return spectrum(samples);
}

/// Without its mean and slope, under a Hann window.
std::vector<lti::Complex> segment_spectrum(Samples all, std::size_t first, std::size_t length) {
  const Samples own = all.subspan(first, length);
  const auto n = static_cast<double>(length);
  const double level = mean(own);
  const auto time = [&](std::size_t k) { return static_cast<double>(k) - 0.5 * (n - 1); };
  double slope = 0;
  for (std::size_t k = 0; k < length; ++k)
    slope += time(k) * (own[k] - level) * 12 / (n * (n * n - 1));
  std::vector<double> samples(length);
  for (std::size_t k = 0; k < length; ++k) {
    samples[k] = (own[k] - level - slope * time(k)) * (1 + std::cos(2 * lti::kPi * time(k) / n));
  }
  return spectrum(samples);
}

void add_blocks(const Signals& signals, std::size_t skipped, Blocks& out) {
  const std::size_t length = out.length;
  const std::size_t stride = out.periodic ? length : length / 2;
  const std::size_t count = (signals.size() - skipped - length) / stride + 1;
  const auto transform = [&](const std::vector<Samples>& group, std::size_t block) {
    Blocks::Spectra spectra;
    for (const Samples whole : group) {
      const Samples used = whole.subspan(skipped, (count - 1) * stride + length);
      spectra.push_back(
          (out.periodic ? period_spectrum : segment_spectrum)(used, block * stride, length));
    }
    return spectra;
  };
  const auto average = std::make_shared<Blocks::Spectra>(signals.input.size(),
                                                         std::vector<lti::Complex>(length / 2 + 1));
  for (std::size_t k = 0; k < count; ++k) {
    Blocks::Block& block = out.blocks.emplace_back(
        Blocks::Block{transform(signals.input, k), transform(signals.output, k), average,
                      transform(signals.excitation, k)});
    if (!out.periodic) block.instrument = std::make_shared<Blocks::Spectra>(block.excitation);
    for (std::size_t j = 0; out.periodic && j < average->size(); ++j) {
      for (std::size_t bin = 0; bin <= length / 2; ++bin) {
        (*average)[j][bin] += block.excitation[j][bin] / static_cast<double>(count);
      }
    }
  }
}

}  // namespace

Blocks cut_into_blocks(const Record& record, const Request& request) {
  std::vector<VectorXd> outputs;
  for (const Output& output : record.outputs)
    outputs.push_back(record.on_grid(output, output.values));
  const std::vector<Signals> all = longest_segments(record, outputs);
  const std::size_t shortest = std::ranges::min(all, {}, &Signals::size).size();

  std::size_t period = request.period.value_or(0);
  const bool is_detected = !request.period && !request.segment;
  for (std::size_t j = 0; is_detected && period == 0 && j < all.front().excitation.size(); ++j) {
    period = find_period(all.front().excitation[j]).value_or(0);
  }
  const std::size_t length = period > 0 ? period : request.segment.value_or(0);
  if (length == 0 || (is_detected && length > shortest)) return {};
  // Without a period, `skip` has been taken off the record already.
  const std::optional<std::size_t> skip = is_detected ? std::nullopt : request.skip;

  Blocks out{.periodic = period > 0};
  const std::size_t stride = out.periodic ? length : 1;
  const std::size_t dropped = skip.value_or(out.periodic && shortest >= 3 * stride ? 1 : 0);
  const std::size_t skipped = dropped * stride;
  const std::size_t left = shortest - std::min(skipped, shortest);
  out.length = length;
  require(out.length <= left, request.source,
          "the record has {} samples, too few to skip {} and hold a {} of {}", shortest, skipped,
          out.periodic ? "period" : "segment", out.length);
  for (const Signals& signals : all) add_blocks(signals, skipped, out);

  if (out.periodic) {
    out.notes.push_back(fmt::format(
        "the response is the average of {} periods of {} samples{}, after skipping {} and removing "
        "any drift",
        out.blocks.size(), out.length,
        is_detected ? " (detected; set `period` or `segment` if that is wrong)" : "", dropped));
  } else {
    out.notes.push_back(
        fmt::format("the response is estimated by Welch's method from {} segments of {} samples; "
                    "its error discs "
                    "cover noise, not the blurring of features narrower than a few bins, for which "
                    "raise `segment`",
                    out.blocks.size(), out.length));
  }
  if (!out.periodic && record.references.empty()) {
    out.notes.emplace_back(
        "the record is taken to be from an open loop; under feedback, name the injected signal "
        "with "
        "`reference`, or the estimate is biased");
  }
  return out;
}

}  // namespace loopwright::identification
