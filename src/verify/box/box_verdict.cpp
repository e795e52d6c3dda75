#include "verify/box/box_verdict.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "problem/box/formulas.hpp"
#include "verify/box/growth.hpp"

namespace loopwright::internal {
namespace {

/// A growth just over 1 leaves no room for what the ranges got wrong.
constexpr double kTightGrowth = 1.1;

bool is_tight(const GoalResult& goal) {
  return goal.proved_bound && *goal.proved_bound <= goal.value * (1 + 1.01 * kProofTolerance);
}

}  // namespace

BoxVerdict::BoxVerdict(const Setup& setup, ControllerAt controller, Proving proving,
                       const ForEach& for_each, const std::function<bool()>& stopped)
    : survey_(setup, std::move(controller), for_each) {
  survey_.explore(Survey::Effort::kUsual);
  proof_ = prove_over_box(survey_, proving, stopped);
  if (!proof_.is_stable && !survey_.has_failure()) survey_.explore(Survey::Effort::kSkeptical);
}

std::vector<Case> BoxVerdict::cases() const {
  const Box& box = survey_.box();
  std::vector<Case> cases;
  for (std::size_t origin = 0; origin < box.plants(); ++origin) cases.push_back(box.middle(origin));
  for (std::size_t figure = 0; figure <= survey_.sensitivity(); ++figure) {
    const double worst = survey_.worst(figure);
    const auto is_as_bad = [&](const Case& at) {
      return survey_.trials().at(at).figures[figure] >= worst;
    };
    if (std::ranges::none_of(cases, is_as_bad))
      cases.push_back(survey_.leaders(figure, 1, 0, worst).front());
  }
  // An infinite figure on a stable loop must not stand for one that fails.
  const auto fails = [&](const Case& at) { return survey_.trials().at(at).fails; };
  for (const auto& [at, trial] : survey_.trials()) {
    if (trial.fails && std::ranges::none_of(cases, fails)) cases.push_back(at);
  }
  return cases;
}

std::string BoxVerdict::coverage(const Result& result) const {
  const Box& box = survey_.box();
  bool has_axes = false;
  for (std::size_t origin = 0; origin < box.plants(); ++origin)
    has_axes |= !box.axes(origin).empty();
  const std::size_t stand_ins = box.stand_ins().size();
  std::string text;
  if (survey_.has_failure()) return "The search of the box ended at a loop that is not stable.";
  if (result.box->stability_proved) {
    std::vector<std::string> proved{"Stability"};
    for (const GoalResult& goal : result.goals) {
      if (is_tight(goal)) proved.push_back(goal.name);
    }
    text =
        proved.size() == 1
            ? "Stability is proved over the whole box."
            : fmt::format("{} are proved over the whole box, the peaks to {:g} %.",
                          fmt::format("{} and {}", io::listed({proved.begin(), proved.end() - 1}),
                                      proved.back()),
                          100 * kProofTolerance);
    if (!result.box->goals_proved) {
      text += fmt::format(" The {}worst cases were searched for, on {} plants, and are not proved.",
                          proved.size() == 1 ? "" : "other ", survey_.trials().size());
    }
  } else if (has_axes) {
    text = fmt::format("The box was searched, on {} plants, and not proved: {}.",
                       survey_.trials().size(), proof_.obstacle);
  } else {
    text = "The goals are verified at the operating points that have a plant.";
  }
  if (stand_ins > 0) {
    text += fmt::format(
        " At {} points between those, stability is verified with the nearest plant, and the "
        "highest "
        "peak of S anywhere is {:.3g}.",
        stand_ins, std::exp(survey_.worst(survey_.sensitivity())));
  }
  return text;
}

void BoxVerdict::describe(Result& result) const {
  const bool is_stable = result.status == Status::kMet || result.status == Status::kUnmet;
  BoxResult& box = result.box.emplace();
  box.stability_proved = proof_.is_stable && is_stable;
  for (std::size_t g = 0; g < proof_.bounds.size() && box.stability_proved; ++g) {
    if (proof_.bounds[g])
      result.goals[g].proved_bound = std::max(*proof_.bounds[g], result.goals[g].value);
  }
  box.goals_proved =
      box.stability_proved && result.margins.empty() &&
      std::ranges::all_of(result.goals, is_tight) &&
      (result.maximized == Maximize::kNothing || result.maximized == Maximize::kIntegralGain);
  box.coverage = coverage(result);
  find_growth(survey_, box);
  if (is_stable && box.growth.value_or(kTightGrowth) < kTightGrowth) {
    result.warnings.push_back(
        fmt::format("Stability is lost just outside the box, at {}. Make sure of the ranges.",
                    describe_values(box.lost_at)));
  }
  const std::vector<Range>& ranges = survey_.box().ranges();
  if (!ranges.empty() && survey_.box().is_operating(ranges.size() - 1)) {
    result.assumptions.emplace_back(
        "Each operating point is verified as if it stood still, so the verdict holds only for "
        "changes that are slow against the loop.");
  }
  if (!ranges.empty() && !survey_.box().is_operating(0))
    result.assumptions.emplace_back("The uncertain values are constant in time.");
}

}  // namespace loopwright::internal
