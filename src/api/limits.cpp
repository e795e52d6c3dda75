#include "api/limits.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "base/wording.hpp"
#include "methods/minimax/prices.hpp"

namespace loopwright::internal {
namespace {

void add_slack_gains(const Setup& setup, const std::vector<minimax::Price>& prices,
                     Result& result) {
  const auto add = [](std::optional<double>& gain, double more) { gain = gain.value_or(0) + more; };
  for (const minimax::Price& price : prices) {
    if (price.goal)
      add(result.goals[setup.stated_goal(*price.goal)].slack_gain_percent, price.multiplier);
    for (MarginResult& margin : result.margins) {
      if (!price.goal &&
          margin.name + (margin.loop.empty() ? "" : " at " + margin.loop) == price.name)
        add(margin.slack_gain_percent, price.multiplier);
    }
  }
}

std::string describe_conflict(const Task& task, const Proposal& proposal,
                              const std::vector<minimax::Price>& prices, bool proved) {
  std::vector<std::string> places;
  for (const minimax::Price& price : prices) {
    const bool has_place = !price.goal || task.setup.goals[*price.goal].is_peak();
    const bool is_point = price.band.to < 1.05 * price.band.from;
    places.push_back(fmt::format(
        "{}{}{}{}",
        price.goal ? fmt::format("goal {}, ", task.setup.stated_goal(*price.goal) + 1) : "",
        price.name, task.setup.given().size() > 1 ? fmt::format(" on '{}'", price.plant) : "",
        !has_place ? ""
        : is_point ? " at " + describe_frequency(price.band.from)
                   : " from " + describe_frequency(price.band.from) + " to " +
                         describe_frequency(price.band.to)));
  }
  const double ratio = proposal.verification.worst_ratio;
  return fmt::format(
      "{} This controller comes closest{}.{}",
      proved ? "The hard goals cannot all be met; the bounds say why."
             : "No controller was found that meets every hard goal; it is not proved that there is "
               "none.",
      std::isfinite(ratio)
          ? fmt::format(": it meets them with each limit relaxed by a factor of {:.4g}", ratio)
          : "",
      places.empty() ? "" : fmt::format(" What binds: {}.", fmt::join(places, "; ")));
}

}  // namespace

void explain_limits(const Task& task, const Proposal& proposal, const bounds::Proof& proof,
                    Result& result) {
  result.proof = proof.steps;
  if (proof.level && result.gamma) result.lower_bound = proof.level;
  if (proof.level && result.maximized_value) result.upper_bound = 1 / *proof.level;

  // Multipliers mean something only at an optimum of the problem as it is stated.
  const bool unmet = proposal.verification.status == Status::kUnmet;
  const bool is_limited = proposal.met() && proposal.verification.worst_ratio > 0.999 &&
                          (result.gamma || result.maximized_value);
  const bool is_optimum = (task.options.method == "auto" || task.options.method == "minimax") &&
                          proposal.details.empty() && !task.session.interrupted() &&
                          !task.session.timed_out() && result.ending != Ending::kTarget;
  const std::vector<minimax::Price> prices = is_optimum && (unmet || is_limited)
                                                 ? minimax::prices(task, proposal)
                                                 : std::vector<minimax::Price>();
  if (is_limited) add_slack_gains(task.setup, prices, result);
  if (unmet) result.warnings.push_back(describe_conflict(task, proposal, prices, proof.impossible));
}

}  // namespace loopwright::internal
