#include "methods/minimax/minimax.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "base/wording.hpp"
#include "methods/minimax/contained.hpp"
#include "methods/minimax/search.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal::minimax {
namespace {

/// A contained structure whose first starts score this close to the answer gets a whole search.
constexpr double kCloseRival = 0.03;
/// Above this order a few random starts rarely reach a target, and a lower order often does.
constexpr int kHighestDirectOrder = 6;
/// For each order on the way to a target: the next order mends a poor one faster than more starts.
constexpr int kHurriedStarts = 4;

void check_objective(const Task& task) {
  const Setup& setup = task.setup;
  require(setup.maximize != Maximize::kLinearMargin, task.options.source.at("maximize"),
          R"(only method "lp" can maximize the linear margin)");
  require(
      std::ranges::any_of(make_requirements(setup),
                          [](const auto& each) { return each->limit || each->goal; }),
      task.structure->description().source,
      R"(there is nothing to tune for: add a [[goal]], such as on = "S" with max = 1.6, or [margins])");
}

/// Every order up to 10, then longer strides.
int next_order(int order, int last) { return std::min(order + (order < 10 ? 1 : order / 4), last); }

void explain_guards(const Outcome& outcome, std::vector<std::string>& warnings) {
  if (outcome.is_bound_by(ActivePoint::Kind::kPole) ||
      outcome.is_bound_by(ActivePoint::Kind::kIntegralGain)) {
    warnings.emplace_back(
        "The optimum lies at the stability boundary: a closed-loop mode that the goals do not see "
        "is "
        "barely damped or very slow. Add a goal that sees it, such as one on GS, or drop an "
        "integrator that is not needed.");
  }
  if (outcome.is_bound_by(ActivePoint::Kind::kLoopGain, 1)) {
    warnings.emplace_back(
        "The data's lowest frequency limits the design: the loop gain is held above 1 there, so "
        "that the crossover lies inside the data. Measure to a lower frequency to allow a slower "
        "loop.");
  }
  if (outcome.is_bound_by(ActivePoint::Kind::kLoopGain, 2)) {
    warnings.emplace_back(
        "The data's highest frequency limits the design: the loop gain is held under 0.5 from "
        "there "
        "on, where the plant is unknown. Measure to a higher frequency, or state the plant's "
        "delay.");
  }
}

void explain_resonances(const Outcome& outcome, const SampledSet& set,
                        std::vector<std::string>& warnings) {
  const auto site = std::ranges::find_if(outcome.binding, [&](const ActivePoint& each) {
    return each.is_goal() && set.is_implied(each.where.imag());
  });
  if (site == outcome.binding.end()) return;
  warnings.push_back(fmt::format(
      "A resonance near {} limits the design. It is narrower than the spacing of the samples, so "
      "the goals are held on the shape that its skirts imply. Measure more finely there.",
      describe_frequency(site->where.imag())));
}

Task with_structure(const Task& task, std::shared_ptr<const Structure> structure) {
  return {task.setup, std::move(structure), task.options, task.session};
}

bool is_over(const Task& task, const Proposal& best) {
  return task.session.stopped() || (best.met() && best.cost() <= target_cost(task));
}

/// A free order is reached by steps, each grown from the best controllers of the two below it.
/// Returns those that the last step grows from.
std::vector<Ancestor> climb(const Task& task, SampledSet& set) {
  const int last = task.structure->free_order();
  std::vector<Ancestor> parents;
  std::vector<Ancestor> grandparents;
  const auto ancestors = [&] {
    std::vector<Ancestor> all = parents;
    all.insert(all.begin() + (all.empty() ? 0 : 1), grandparents.begin(), grandparents.end());
    return all;
  };
  for (int order = 0; order < last && !task.session.stopped(); order = next_order(order, last)) {
    task.session.progress().stage = fmt::format("{} of {} free poles", order, last);
    const Task lower = with_structure(task, task.structure->truncated(order));
    Search search(lower, set, ancestors(), order + 1, true);
    const Incumbent best = search.run({});
    grandparents = std::exchange(parents, search.elite());
    if (is_over(task, best.proposal)) break;
  }
  task.session.progress().stage = "tuning";
  return ancestors();
}

/// A target is often reached long before the best of a free order. Unset if it is not.
std::optional<Incumbent> hurry_to_target(const Task& task, SampledSet& set) {
  if (task.structure->free_order() <= kHighestDirectOrder)
    return Search(task, set, {}, 0, false).try_for_target();
  Options options = task.options;
  options.starts = kHurriedStarts;
  const Task hurried{task.setup, task.structure, options, task.session};
  Incumbent best = Search(hurried, set, climb(hurried, set), 0, false).run({});
  return is_over(task, best.proposal) ? std::optional(std::move(best)) : std::nullopt;
}

bool is_unstable(const Proposal& proposal) {
  return proposal.verification.status == Status::kUnstable;
}

bool is_in_doubt(const Incumbent& best) { return best.starts > 1 && best.agreeing < 2; }

Incumbent search_all(const Task& task, SampledSet& set, const std::vector<Values>& starts);

/// Gives `search` the answer that a user would get for each contained structure, unless that is
/// plainly worse.
Incumbent with_contained(const Task& task, SampledSet& set, Search& search, Incumbent best) {
  Structures parts = contained_structures(task);
  if (is_unstable(best.proposal) && !task.setup.maximises_integral_gain())
    parts.push_back(without_integrator(task));
  for (const std::shared_ptr<const Structure>& structure : parts) {
    if (!structure || is_over(task, best.proposal)) continue;
    const Task part = with_structure(task, structure);
    const double close = best.outcome.score() + kCloseRival;
    if (best.proposal.met() && !(is_in_doubt(best) && !is_large(task, set)) &&
        Search(part, set, {}, 1, true).scout(close).score() > close)
      continue;
    SampledSet own(part);
    const Incumbent found = search_all(part, own, {});
    if (found.outcome.stable)
      best = search.adopt(embedded(*structure, found.proposal.theta, *task.structure));
  }
  return best;
}

Incumbent search_all(const Task& task, SampledSet& set, const std::vector<Values>& starts) {
  const int order = task.structure->free_order();
  if (const Task ratio = with_structure(task, as_transfer_function(task));
      ratio.structure && starts.empty()) {
    Incumbent best = search_all(ratio, set, {});
    const Values theta = embedded(*ratio.structure, best.proposal.theta, *task.structure);
    Proposal same = judge(task, theta);
    // Rounding may have taken it over a limit.
    if (same.verification.status != best.proposal.verification.status)
      return Search(task, set, {}, 0, false).adopt(theta);
    best.proposal = std::move(same);
    return best;
  }
  if (task.options.target && order > 0) {
    if (std::optional<Incumbent> on_target = hurry_to_target(task, set))
      return std::move(*on_target);
  }
  Search search(task, set, climb(task, set), order + 1, false);
  return with_contained(task, set, search, search.run(starts));
}

/// Where no controller with any gain was stable, a stable plant is still so without feedback.
void open_the_loop(const Task& task, Proposal& best) {
  Proposal open = judge(task, with_gain(*task.structure, best.theta, 0));
  if (!open.met() && open.verification.status != Status::kUnmet) return;
  best = std::move(open);
  best.ending = Ending::kNoStableStart;
  best.trouble.emplace_back(
      "No stabilising controller of this structure was found but zero, which leaves the loop "
      "open. An integrator needs plants whose static gains have one sign and are not 0.");
}

Proposal explained(const Task& task, const SampledSet& set, Incumbent best) {
  if (best.outcome.stable && !best.outcome.converged) best.proposal.ending = Ending::kWorkLimit;
  if (!best.outcome.stable) best.proposal.ending = Ending::kNoStableStart;
  if (is_in_doubt(best) && best.outcome.stable && !is_over(task, best.proposal)) {
    best.proposal.warnings.push_back(fmt::format(
        "The starts disagree: no two of {} came within 1 % of this answer, so a better one may "
        "exist. Try more starts, or another seed.",
        best.starts));
  }
  explain_guards(best.outcome, best.proposal.warnings);
  explain_resonances(best.outcome, set, best.proposal.warnings);
  if (best.proposal.met() && is_bound_by_error(best.outcome, set)) {
    best.proposal.warnings.emplace_back(
        "The data's error limits the design: with more gain, a plant that the data allows would be "
        "near instability. A larger, longer or faster sampled experiment may allow more.");
  }
  const double sign = task.setup.maximize == Maximize::kNothing ? 1 : -1;
  for (const double value : best.outcome.trace)
    best.proposal.trace.push_back(std::exp(sign * value));
  return std::move(best.proposal);
}

}  // namespace

Proposal solve(const Task& task, const std::vector<Values>& starts) {
  check_objective(task);
  SampledSet set(task);
  Proposal best = explained(task, set, search_all(task, set, starts));
  if (is_unstable(best) && set.is_open_loop_stable() && !task.session.stopped())
    open_the_loop(task, best);
  return best;
}

Proposal refine(const Task& task, const Values& start) {
  SampledSet set(task);
  return explained(task, set, Search(task, set, {}, 0, false).refine(start));
}

}  // namespace loopwright::internal::minimax
