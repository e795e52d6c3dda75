#include "identify/screening.hpp"

#include <algorithm>

namespace loopwright::identification {
namespace {

/// Of the typical change from sample to sample. Below this, even simulated data fits only rounding.
constexpr double kFinestDetail = 3e-4;
/// Normal noise passes this many standard deviations once in ten million samples.
constexpr double kWildDeviations = 5.5;
/// Times the range of the other samples.
constexpr double kWildAtEnds = 3;
/// More than this share of wild samples is the model's fault.
constexpr double kMostWild = 0.05;
constexpr Index kFewMoves = 4;
/// The start of a segment is unexplained if its errors have this many times the others' variance.
constexpr double kHeadExcess = 3;

std::span<const double> span_of(const VectorXd& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

/// The spacing of the values, if they repeat as those of a converter do; else 0.
double quantum(const Output& output) {
  std::vector<double> values(output.values.begin(), output.values.end());
  std::ranges::sort(values);
  std::vector<double> steps;
  for (std::size_t k = 1; k < values.size(); ++k) {
    if (values[k] > values[k - 1]) steps.push_back(values[k] - values[k - 1]);
  }
  if (steps.size() < 3 || 3 * steps.size() > 2 * values.size()) return 0;
  const double usual = quantile(steps, 0.5);
  return quantile(steps, 0.1) > 0.7 * usual ? usual : 0;
}

/// The range that most of the samples keep to, and their distances from their neighbours' median.
std::pair<double, VectorXd> spikes_of(const VectorXd& values, std::size_t reach) {
  const std::vector<double> medians = running_median(span_of(values), reach);
  const auto [least, most] = std::ranges::minmax(medians);
  VectorXd distances = (values - VectorXd::Map(medians.data(), values.size())).cwiseAbs();
  // At either end the median lags behind a quick rise, which is no spike.
  for (Index k = 0; k < std::min(static_cast<Index>(reach), values.size()); ++k) {
    for (const Index end : {k, values.size() - 1 - k}) {
      if (distances[end] < kWildAtEnds * (most - least)) distances[end] = 0;
    }
  }
  return {most - least, distances};
}

/// The standard deviation that goes with distances from a running median, some of which are 0.
double deviation_of(const VectorXd& distances) {
  return quantile({distances.begin(), distances.end()}, 0.8) / 1.25;
}

}  // namespace

double variance_floor(const Output& output) {
  const Output sane = output.without(gross_outliers(output));
  const Index n = sane.size() - 1;
  const double change =
      (sane.values.tail(n) - sane.values.head(n)).squaredNorm() / static_cast<double>(n);
  // A slow signal's rounding error is smooth, so a noise model can predict most of it.
  const double rounding = 0.1 * std::pow(quantum(sane), 2) / 12;
  return std::max({kFinestDetail * kFinestDetail * change, rounding, 1e-200});
}

std::vector<bool> gross_outliers(const Output& output) {
  const auto [range, distances] = spikes_of(output.values, 4);
  const double limit = std::max(0.5 * range, 2 * kWildDeviations * deviation_of(distances));
  std::vector<bool> gross(output.size());
  for (Index k = 0; range > 0 && k < output.size(); ++k) gross[k] = distances[k] > limit;
  if (static_cast<double>(std::ranges::count(gross, true)) >
      2 * kMostWild * static_cast<double>(output.size())) {
    gross.assign(gross.size(), false);
  }
  return gross;
}

std::vector<bool> wild_samples(const Estimator& estimator, const Model& model) {
  const Output& output = estimator.output();
  const VectorXd missed = spikes_of(estimator.residuals(model).output_error, 3).second;
  const auto [range, seen] = spikes_of(output.values, 3);
  const double limit =
      std::max({kWildDeviations * deviation_of(missed), 1.5 * quantum(output), 0.01 * range});
  std::vector<bool> wild(output.size());
  for (Index k = 0; k < output.size(); ++k)
    wild[k] = missed[k] > limit && seen[k] > 0.3 * missed[k];
  const bool is_plausible = static_cast<double>(std::ranges::count(wild, true)) <=
                            std::max(kMostWild * static_cast<double>(output.size()), 3.0);
  return is_plausible ? wild : gross_outliers(output);
}

std::vector<bool> heads_of(const Record& record, const Output& output, double delay) {
  std::vector<bool> heads(output.size());
  for (std::size_t s = 0; s < record.segments.size(); ++s) {
    const Segment& segment = record.segments[s];
    // The samples just before a first move are what tells the answer to it from a drift.
    const auto moves = [&](double within) {
      const Index early = std::min(segment.size / 2, static_cast<Index>(within));
      Index count = 0;
      for (const Input& input : record.inputs) {
        const auto u = input.held.segment(segment.first, early + 1).array();
        count += (u.head(early) != u.tail(early)).count();
      }
      return count;
    };
    if (record.steps_at_start || (moves(10 + 10 * delay) <= kFewMoves && moves(4 + 4 * delay) > 0))
      continue;
    const double end = static_cast<double>(segment.first) +
                       std::min(1.2 * delay + 1, 0.5 * static_cast<double>(segment.size));
    for (Index k = output.first[s]; k < output.first[s + 1] && output.places[k] < end; ++k)
      heads[k] = true;
  }
  return heads;
}

std::vector<bool> unexplained_heads(const Estimator& estimator, const Model& model,
                                    const std::vector<bool>& wild) {
  const Output& output = estimator.output();
  std::vector<bool> heads =
      heads_of(estimator.record(), output, std::ranges::max(model.terms, {}, &Term::delay).delay);
  Model free = model;
  free.start = Start::kFree;
  free.trend = std::max(model.trend, most_integrators(model));
  free.nuisance.resize(0);
  // An unknown input shows both before the delay is over and in the state that it leaves.
  std::vector<bool> both = heads;
  for (std::size_t k = 0; k < both.size(); ++k) both[k] = both[k] || wild[k];
  const auto count = static_cast<double>(std::ranges::count(heads, true));
  if (count == 0 || 3 * count > static_cast<double>(output.size()))
    return std::vector<bool>(heads.size());
  const auto squares_without = [&](const std::vector<bool>& dropped) {
    const Estimator part(estimator.record(), output.without(dropped), estimator.least_delay(),
                         estimator.variance_floor());
    const double variance =
        std::max(std::min(part.solved(model).variance, part.solved(free).variance),
                 estimator.variance_floor());
    return std::pair(variance, variance * static_cast<double>(part.output().size()));
  };
  const auto [variance, rest] = squares_without(both);
  if (squares_without(wild).second - rest < (kHeadExcess * count + 10) * variance)
    heads.assign(heads.size(), false);
  return heads;
}

}  // namespace loopwright::identification
