#include "io/data/record_blocks.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "io/data/record_spectrum.hpp"
#include "io/text.hpp"
#include "loopwright/limits.hpp"
#include "problem/require.hpp"

namespace loopwright::io {
namespace {

using internal::require;
using Samples = std::span<const double>;

constexpr int kLongest = 2 * limits::kSamples;
constexpr int kShortest = 8;

struct Experiment {
  std::vector<Samples> input, output, excitation;
  [[nodiscard]] std::size_t size() const { return input.front().size(); }
};

std::vector<Samples> pick(const Record& record, const Reading& reading, const std::string& key) {
  std::vector<Samples> picked;
  for (const Expression& name : reading.settings.expressions(key)) {
    const auto found = std::ranges::find(record.signals, name.text, &Signal::name);
    if (found == record.signals.end()) {
      std::vector<std::string> names;
      for (const Signal& signal : record.signals) names.push_back(signal.name);
      throw InputError(name.source, fmt::format("{} has no signal {}; it has {}", reading.path,
                                                in_quotes(name.text), listed(names)));
    }
    const auto bad =
        std::ranges::find_if_not(found->samples, [](double v) { return std::isfinite(v); });
    require(bad == found->samples.end(), {reading.path}, "sample {} of {} is not a finite number",
            bad - found->samples.begin() + 1, in_quotes(name.text));
    picked.emplace_back(found->samples);
  }
  return picked;
}

Experiment choose_signals(const Record& record, const Reading& reading) {
  Experiment signals{pick(record, reading, "input"), pick(record, reading, "output"),
                     pick(record, reading, "reference")};
  require(!signals.input.empty() && !signals.output.empty(), {reading.path},
          "a time record needs both --input and --output, or those keys in a problem file");
  if (signals.excitation.empty()) signals.excitation = signals.input;
  require(signals.excitation.size() == signals.input.size(), reading.settings.source("reference"),
          "reference must name one injected signal for each input");
  for (const auto* group : {&signals.input, &signals.output, &signals.excitation}) {
    for (const Samples samples : *group) {
      require(samples.size() == signals.size(), {reading.path},
              "the signals differ in length: {} and {} samples", signals.size(), samples.size());
    }
  }
  return signals;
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

void add_blocks(const Experiment& signals, std::size_t skipped, Blocks& out) {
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

Blocks cut_into_blocks(const std::vector<Record>& experiments, const Reading& reading) {
  std::vector<Experiment> all;
  for (const Record& record : experiments) all.push_back(choose_signals(record, reading));
  const std::size_t shortest = std::ranges::min(all, {}, &Experiment::size).size();

  const internal::SettingsReader& settings = reading.settings;
  std::optional<std::size_t> period;
  if (const auto given = settings.whole("period", kShortest, kLongest)) period = *given;
  const std::optional<std::size_t> segment = settings.whole("segment", kShortest, kLongest);
  const std::optional<std::size_t> skip = settings.whole("skip", 0, kLongest);
  if (period && segment) settings.refuse("segment", "is for records that have no period");
  const bool is_detected = !period && !segment && !skip;
  for (std::size_t j = 0; is_detected && !period && j < all.front().excitation.size(); ++j) {
    period = find_period(all.front().excitation[j]);
  }

  Blocks out{.periodic = period.has_value()};
  const std::size_t stride = period.value_or(1);
  const std::size_t dropped = skip.value_or(out.periodic && shortest >= 3 * stride ? 1 : 0);
  const std::size_t skipped = dropped * stride;
  const std::size_t left = shortest - std::min(skipped, shortest);
  out.length =
      period.value_or(segment.value_or(std::bit_floor(std::max<std::size_t>(left / 8, 32))));
  require(out.length <= left, {reading.path},
          "the record has {} samples, too few to skip {} and hold a {} of {}", shortest, skipped,
          period ? "period" : "segment", out.length);
  for (const Experiment& signals : all) add_blocks(signals, skipped, out);

  if (period) {
    out.notes.push_back(fmt::format(
        "the response is the average of {} periods of {} samples{}, after skipping {} and removing "
        "any drift",
        out.blocks.size(), *period,
        is_detected ? " (detected; set `period` or `segment` if that is wrong)" : "", dropped));
  } else {
    out.notes.push_back(
        fmt::format("the response is estimated by Welch's method from {} segments of {} samples; "
                    "its error discs "
                    "cover noise, not the blurring of features narrower than a few bins, for which "
                    "raise `segment`",
                    out.blocks.size(), out.length));
  }
  if (!period && settings.find("reference") == nullptr) {
    out.notes.emplace_back(
        "the record is taken to be from an open loop; under feedback, name the injected signal "
        "with "
        "`reference`, or the estimate is biased");
  }
  return out;
}

}  // namespace loopwright::io
