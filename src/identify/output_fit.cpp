#include "identify/output_fit.hpp"

#include <algorithm>

#include "identify/order_search.hpp"
#include "identify/screening.hpp"

namespace loopwright::identification {
namespace {

constexpr int kMostScreenings = 3;
/// Until a fit tells the delay, it may be this share of a segment.
constexpr double kFirstDelayShare = 0.1;
/// In the criterion: what it takes to believe that the output leads the held input.
constexpr double kLeadEvidence = 30;
/// In samples. Beyond this, the output answers the input of its own row.
constexpr double kWholeLead = 0.75;

/// Fits, leaves out the samples that the fit shows to be unfit, and fits again until they stay.
OutputFit fit_screened(const Record& record, const Output& output, std::optional<int> integrators,
                       double least_delay) {
  const Estimator whole(record, output, least_delay, variance_floor(output));
  std::vector<bool> dropped = gross_outliers(output);
  std::ptrdiff_t wild = std::ranges::count(dropped, true);
  const std::vector<bool> heads = heads_of(record, output,
                                           kFirstDelayShare * static_cast<double>(record.size()) /
                                               static_cast<double>(record.segments.size()));
  for (std::size_t k = 0; k < dropped.size(); ++k) dropped[k] = dropped[k] || heads[k];
  std::optional<Model> earlier;
  for (int screening = 0;; ++screening) {
    const Estimator estimator(record, output.without(dropped), least_delay, whole.variance_floor());
    OrderSearch search(estimator, integrators);
    search.start();
    if (earlier) search.offer(*earlier);
    if (search.best().criterion == HUGE_VAL) return {estimator, search.best()};
    const auto stays = [&] {
      if (screening + 1 == kMostScreenings) return true;
      const std::vector<bool> spikes = wild_samples(whole, search.best());
      std::vector<bool> next = unexplained_heads(whole, search.best(), spikes);
      for (std::size_t k = 0; k < next.size(); ++k) next[k] = next[k] || spikes[k];
      wild = std::ranges::count(spikes, true);
      return std::exchange(dropped, next) == next;
    };
    // A first look, before the search spends poles and zeros on bad samples.
    if (screening > 0 || stays()) {
      search.finish();
      if (stays()) {
        return {estimator, search.best(), search.rivals(), find_feedback(estimator, search.best()),
                wild};
      }
    }
    earlier = search.best();
  }
}

double least_delay_of(const Model& model) {
  double least = HUGE_VAL;
  for (const Term& term : model.terms)
    least = std::min(least, term.is_zero() ? HUGE_VAL : term.delay);
  return least;
}

}  // namespace

OutputFit fit_output(const Record& record, const Output& output, std::optional<int> integrators) {
  OutputFit fit = fit_screened(record, output, integrators, 0);
  if (fit.model.criterion == HUGE_VAL || least_delay_of(fit.model) > 1 ||
      !record.references.empty())
    return fit;

  // An output that answers in the row of its input needs a negative delay. So does a controller
  // that answers in the row of its measurement, which must not be taken for the plant.
  const Estimator early(record, fit.estimator.output(), -1, fit.estimator.variance_floor());
  OrderSearch search(early, integrators);
  search.offer(fit.model);
  if (least_delay_of(search.best()) >= 0 ||
      search.best().criterion > fit.model.criterion - kLeadEvidence) {
    search.start();
  }
  if (least_delay_of(search.best()) >= 0 ||
      search.best().criterion > fit.model.criterion - kLeadEvidence) {
    return fit;
  }
  search.finish();
  OutputFit leading = fit_screened(record, output, integrators, -1);
  // Each reading explains the same correlation; the one that explains more with it is believed.
  const double evidence = fit.model.criterion - search.best().criterion;
  const bool is_whole = least_delay_of(leading.model) < -kWholeLead;
  const bool is_believed = leading.model.criterion < HUGE_VAL &&
                           (fit.feedback.found ? is_whole && evidence > 0.9 * fit.feedback.evidence
                                               : !leading.feedback.found);
  if (is_believed) leading.feedback = {};
  return is_believed ? leading : fit;
}

}  // namespace loopwright::identification
