#include "methods/coprime/coprime.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "methods/convex/answer.hpp"
#include "methods/coprime/multiplier.hpp"
#include "methods/coprime/settings.hpp"

namespace loopwright::internal::coprime {
namespace {

using convex::Answer;
using convex::ConeGrid;
using convex::ConeProgram;
using convex::Design;
using convex::Tier;

constexpr int kRoundsPerOrder = 4;
constexpr double kRoundTolerance = 1e-4;
/// Allowances are taken at a level this much above the design's, so that none is zero.
constexpr double kAllowanceLevel = 1.002;

/// Problems (15) and (34), by turns in the multipliers and in the controller. Each order starts
/// from the one below, so the bound falls with the order as in Theorem 1.
class MultiplierSearch {
 public:
  MultiplierSearch(const Task& task, const Choices& choices, ConeProgram& program,
                   const convex::Factors& factors)
      : task_(&task),
        choices_(&choices),
        program_(&program),
        plain_(coprime_reference(task.setup, program.fraction(), factors)),
        multipliers_(choices.shared_multiplier ? 1 : task.setup.plants.size(),
                     Multiplier{.pole = choices.multiplier_pole.value_or(factors.pole)}) {}

  [[nodiscard]] double first_pole() const { return multipliers_.front().pole; }

  /// A better design with multipliers of this order, if one is found.
  std::optional<Design> improve(const Design& start, int order) {
    std::optional<Design> best;
    for (int round = 0; round < kRoundsPerOrder && !task_->session.stopped(); ++round) {
      const Design& current = best ? *best : start;
      std::vector<Multiplier> fitted = fit(current, order, round == 0);
      aim(fitted);
      std::optional<Design> next = program_->challenge(current, true, kRoundTolerance);
      if (!next) {
        aim(multipliers_);
        break;
      }
      multipliers_ = std::move(fitted);
      const bool worthwhile = next->beats(current, kRoundTolerance);
      if (best) next->trace.insert(next->trace.begin(), best->trace.begin(), best->trace.end());
      best = std::move(next);
      if (!worthwhile) break;
    }
    return best;
  }

 private:
  void aim(const std::vector<Multiplier>& F) {
    program_->grid().aim([F, plain = plain_](std::size_t plant, const Point& at, Complex G) {
      return plain(plant, at, G) / F[plant % F.size()](at.tustin());
    });
  }

  [[nodiscard]] std::vector<std::vector<PhaseTarget>> targets(const Design& design) const {
    const ConeGrid& grid = program_->grid();
    const std::vector<convex::Triple> K = grid.controller(design.x);
    std::vector<std::vector<PhaseTarget>> all(multipliers_.size());
    for (const ConeGrid::GridPoint& site : grid.sites()) {
      if (site.kind == ConeGrid::GridPoint::Kind::kIntegralGain) continue;
      const convex::Triple& here = K[site.frequency];
      double need = 0;
      for (std::size_t d = 0; d < grid.demands().size(); ++d) {
        const convex::Demand& demand = grid.demands()[d];
        if (demand.kind != convex::Demand::Kind::kClosedLoop || demand.tier > design.tier ||
            !grid.applies(site, d)) {
          continue;
        }
        const double level = demand.tier == design.tier ? design.value : 1;
        need = std::max(need, grid.value(site, d, here).need(level));
      }
      const Complex sum = here.Y + site.G * here.X;
      const Complex psi = sum / plain_(site.plant, grid.point(site), site.G);
      const double size = lti::magnitude(psi);
      if (!(size > 0) || !std::isfinite(size)) continue;
      const double cosine = std::min(need / lti::magnitude(sum), 1.0) / kAllowanceLevel;
      all[site.plant % all.size()].push_back(
          {grid.point(site).tustin(), psi / size, std::acos(cosine)});
    }
    return all;
  }

  [[nodiscard]] std::vector<Multiplier> fit(const Design& design, int order, bool move_pole) const {
    const std::vector<std::vector<PhaseTarget>> all = targets(design);
    std::vector<Multiplier> fitted = multipliers_;
    task_->session.for_each(fitted.size(), [&](std::size_t k) {
      std::vector<double> poles{fitted[k].pole};
      if (move_pole && !choices_->multiplier_pole) {
        // The first orders look widely; later ones only adjust.
        const double stride = 1.2 + 6.0 / (order * order);
        poles.insert(poles.end(), {poles[0] * stride, poles[0] / stride});
      }
      fitted[k] = fit_multiplier(all[k], fitted[k], order, poles);
    });
    return fitted;
  }

  const Task* task_;
  const Choices* choices_;
  ConeProgram* program_;
  convex::Reference plain_;  ///< For F = 1.
  std::vector<Multiplier> multipliers_;
};

std::optional<std::string> refusal(const Task& task) {
  if (std::optional<std::string> why = convex::unsupported(task.setup)) return why;
  const ControllerType type = task.structure->description().type;
  if (type == ControllerType::kTransferFunction) return std::nullopt;
  std::optional<std::string> why = convex::nonlinearity(*task.structure);
  if (why && type == ControllerType::kStateSpace) *why += R"(; type "tf" has the same controllers)";
  return why;
}

Proposal solve(const Task& task) {
  const Choices choices = read_choices(task);
  const double T = task.setup.sample_time;
  const convex::ControllerFraction fraction(task);
  ConeProgram program(task, fraction);
  std::vector<double> trace;

  // The convex problem (14), with the best poles that the user has left free.
  const convex::FactoredDesign rough = convex::search_factors(task, program, choices.factors);
  const convex::Factors& factors = rough.factors;
  extend_trace(task, rough.design, trace);
  Design design = sharpen(task, program, rough.design);
  extend_trace(task, design, trace);
  Answer best = confirm(task, program, std::move(design));
  design = best.design;

  // The multiplier of (15) and (34). None can turn the psi of an unstable loop positive.
  MultiplierSearch search(task, choices, program, factors);
  int best_order = 0;
  double best_pole = search.first_pole();
  const bool stable = design.tier != Tier::kStability ||
                      convex::stabilises(task, task.structure->realise(best.proposal.theta).K);
  for (int order = 1; order <= choices.multiplier_order && stable && !design.x.empty(); ++order) {
    task.session.progress().stage = fmt::format("multiplier of order {}", order);
    std::optional<Design> improved = search.improve(design, order);
    if (!improved) continue;
    extend_trace(task, *improved, trace);
    Answer answer = confirm(task, program, std::move(*improved));
    design = answer.design;
    if (!is_better(answer.proposal, best.proposal)) continue;
    best = std::move(answer);
    best_order = order;
    best_pole = search.first_pole();
  }

  Proposal proposal = conclude(
      task, program, std::move(best),
      "Other poles, a multiplier of higher order or method minimax may still find a solution.");
  proposal.trace = std::move(trace);
  proposal.details.emplace_back("pole", pole_as_given(factors.pole, T));
  const auto has_denominator = [&](const Scenario& plant) {
    return !moved_poles(plant, factors, task.setup).empty();
  };
  if (factors.supplied.empty() && std::ranges::any_of(task.setup.plants, has_denominator)) {
    proposal.details.emplace_back("plant_pole", pole_as_given(factors.plant_pole, T));
  }
  proposal.details.emplace_back("multiplier_order", best_order);
  if (best_order > 0) proposal.details.emplace_back("multiplier_pole", pole_as_given(best_pole, T));
  return proposal;
}

}  // namespace

Method method() {
  return {"coprime", check_settings, refusal, solve, convex::kTakes, convex::kAdvice};
}

}  // namespace loopwright::internal::coprime
