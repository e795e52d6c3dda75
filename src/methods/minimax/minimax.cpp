#include "methods/minimax/minimax.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "base/wording.hpp"
#include "methods/minimax/search.hpp"
#include "requirements/kinds.hpp"

namespace loopwright::internal::minimax {
namespace {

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

/// A free order is reached by steps, each grown from the best controllers of the two below it.
Incumbent climb(const Task& task, SampledSet& set, const std::vector<Values>& starts) {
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
    const Task lower{task.setup, task.structure->truncated(order), task.options, task.session};
    Search search(lower, set, ancestors(), order + 1, true);
    search.run({});
    grandparents = std::exchange(parents, search.elite());
  }
  task.session.progress().stage = "tuning";
  return Search(task, set, ancestors(), last + 1, false).run(starts);
}

Proposal explained(const Task& task, const SampledSet& set, Incumbent best) {
  if (best.outcome.stable && !best.outcome.converged) best.proposal.ending = Ending::kWorkLimit;
  if (!best.outcome.stable) best.proposal.ending = Ending::kNoStableStart;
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
  std::optional<Incumbent> on_target;
  if (task.options.target && task.structure->free_order() > 0) {
    on_target = Search(task, set, {}, 0, false).try_for_target();
  }
  Incumbent best = on_target ? std::move(*on_target) : climb(task, set, starts);
  return explained(task, set, std::move(best));
}

Proposal refine(const Task& task, const Values& start) {
  SampledSet set(task);
  return explained(task, set, Search(task, set, {}, 0, false).refine(start));
}

}  // namespace loopwright::internal::minimax
