#include "verify/box/survey.hpp"

#include <algorithm>
#include <set>

#include "problem/box/places.hpp"
#include "requirements/kinds.hpp"
#include "verify/box/scan.hpp"
#include "verify/ranking.hpp"

namespace loopwright::internal {
namespace {

/// A resonance with less damping may slip between the frequencies of a scan.
constexpr double kNarrowDamping = 0.2;
/// Two starts nearer than this in the unit cube would climb the same hill.
constexpr double kSameHill = 0.15;

struct Plan {
  std::size_t corners = 0;
  std::size_t inner = 0;   ///< Points, for each axis.
  std::size_t climbs = 0;  ///< For each figure.
  double reach = 0;        ///< From starts whose figure is within this of the worst.
  Strides strides;
};

Plan plan_of(Survey::Effort effort, bool is_harmless) {
  const bool is_quick = effort == Survey::Effort::kQuick;
  if (is_harmless && effort != Survey::Effort::kSkeptical)
    return is_quick ? Plan{} : Plan{8, 1, 1, 0, {0.02, 0.02, 1e-5}};
  return is_quick ? Plan{8, 4, 3, 0.1, {0.08, 0.02, 1e-3}}
                  : Plan{64, 32, 6, 0.4, {0.1, 0.005, 1e-5}};
}

/// Whether the plant moves one way along each axis through the middle, as it does with a gain, a
/// lag or a delay. Otherwise the box may hold a hill that no slope leads to.
bool is_monotonic(const Box& box, std::size_t origin, Band band) {
  constexpr int kSteps = 12;
  const Places places(box, origin);
  for (const double w : {0.9 * band.from, 0.9 * band.centre()}) {
    const Point at = Point::at_frequency(w, box.outline().sample_time);
    for (std::size_t axis = 0; axis < places.size(); ++axis) {
      std::vector<double> unit(places.size(), 0.5);
      Complex last;
      Complex last_change;
      for (int k = 0; k <= kSteps; ++k) {
        unit[axis] = static_cast<double>(k) / kSteps;
        const Complex value = box.model(origin)->estimate(at, places.at(unit).x)[0];
        const Complex change = k > 0 ? std::log(value / last) : 0;
        if ((change * std::conj(last_change)).real() < 0) return false;
        last = value;
        last_change = change;
      }
    }
  }
  return true;
}

double distance_between(const std::vector<double>& a, const std::vector<double>& b) {
  double distance = 0;
  for (std::size_t k = 0; k < a.size(); ++k) distance = std::max(distance, std::abs(a[k] - b[k]));
  return distance;
}

}  // namespace

bool is_the_same_everywhere(const Requirement& requirement, const Setup& setup) {
  return !setup.scheduled && (requirement.kind == "integral_gain" || requirement.kind == "stable");
}

Survey::Survey(const Setup& setup, ControllerAt controller, ForEach for_each)
    : shell_(setup.box->on(setup, std::array{setup.box->middle(0)})),
      requirements_(make_requirements(shell_)),
      controller_(std::move(controller)),
      for_each_(std::move(for_each)) {
  shell_.assumptions.clear();
  if (!shell_.scheduled) fixed_ = controller_({});
}

Candidate Survey::controller_on(const Case& at) const {
  return fixed_ ? *fixed_ : controller_(box().operating_point(at));
}

Trial Survey::judge(const Case& at) const {
  const Verification found =
      verify(box().on(shell_, std::span(&at, 1)), controller_on(at), Detail::kGoals);
  Trial trial{.sensitivity_frequency = found.plants[0].sensitivity_peak.frequency};
  trial.fails = std::ranges::any_of(found.plants, [](const PlantVerification& each) {
    return !each.stability.stable_if_extended;
  });
  for (const auto& requirement : requirements_) {
    const double value = found.plants[requirement->opening].findings[trial.figures.size()].value;
    trial.figures.push_back(
        std::log(limit_ratio(value, requirement->limit.value_or(1), requirement->is_minimum)));
  }
  trial.figures.push_back(std::log(found.plants[0].result.peak_s));
  for (double& figure : trial.figures)
    figure = trial.fails || std::isnan(figure) ? lti::kInfinity : figure;
  return trial;
}

bool Survey::fails_at(const Case& at) const {
  try {
    Scenario plant = box().scenario(at);
    if (plant.is_uncertain()) return judge(at).fails;
    return std::ranges::any_of(shell_.opened(controller_on(at)), [&](const Candidate& opened) {
      const bool fails = !assess_stability(plant, opened.K).stable_if_extended;
      plant.may_drift = true;
      return fails;
    });
  } catch (const InputError&) {
    return false;
  }
}

void Survey::add(std::span<const Case> cases) {
  std::set<Case> distinct(cases.begin(), cases.end());
  std::erase_if(distinct, [&](const Case& at) { return trials_.contains(at); });
  const std::vector<Case> fresh(distinct.begin(), distinct.end());
  std::vector<Trial> found(fresh.size());
  for_each_(fresh.size(), [&](std::size_t k) { found[k] = judge(fresh[k]); });
  for (std::size_t k = 0; k < fresh.size(); ++k) trials_.emplace(fresh[k], std::move(found[k]));
}

Survey::Trials Survey::climbed(const Case& from, std::size_t figure, Strides strides) const {
  const Places places(box(), from.origin);
  Trials own;
  const auto f = [&](std::span<const double> unit) {
    Case at = from;
    places.move(at, unit);
    if (const auto known = trials_.find(at); known != trials_.end())
      return known->second.figures[figure];
    if (!own.contains(at)) own.emplace(at, judge(at));
    return own.at(at).figures[figure];
  };
  ascend(f, {places.unit(from), trials_.at(from).figures[figure]}, strides);
  return own;
}

void Survey::climb(const Case& from, std::size_t figure) {
  add(std::span(&from, 1));
  trials_.merge(climbed(from, figure, {0.02, 0.001, 1e-5}));
}

bool Survey::has_failure() const {
  return std::ranges::any_of(trials_, [](const auto& each) { return each.second.fails; });
}

double Survey::worst(std::size_t figure, std::optional<std::size_t> origin) const {
  double highest = -lti::kInfinity;
  for (const auto& [at, trial] : trials_) {
    if (origin.value_or(at.origin) == at.origin) highest = std::max(highest, trial.figures[figure]);
  }
  return highest;
}

std::vector<Case> Survey::leaders(std::size_t figure, std::size_t count, double distance,
                                  double least, std::optional<std::size_t> origin) const {
  std::vector<std::pair<double, const Case*>> ranked;
  for (const auto& [at, trial] : trials_) {
    if (origin.value_or(at.origin) == at.origin && trial.figures[figure] >= least)
      ranked.emplace_back(trial.figures[figure], &at);
  }
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<double, const Case*>::first);
  std::vector<Case> chosen;
  for (const auto& [value, at] : ranked) {
    if (chosen.size() == count) break;
    const Places places(box(), at->origin);
    const std::vector<double> unit = places.unit(*at);
    if (std::ranges::none_of(chosen, [&, origin = at->origin](const Case& other) {
          return other.origin == origin && distance_between(places.unit(other), unit) < distance;
        }))
      chosen.push_back(*at);
  }
  return chosen;
}

bool Survey::can_scan(std::size_t origin) const {
  return fixed_ && !box().goals_vary() && box().model(origin);
}

bool Survey::is_harmless(std::size_t origin) const {
  const auto is_seen_by_scan = [&](const auto& requirement) {
    const std::string& kind = requirement->kind;
    return kind == "peak" || kind == "modulus" || is_the_same_everywhere(*requirement, shell_);
  };
  // The gain of a matrix has a hill for each of its directions, and a scan climbs one.
  if (!can_scan(origin) || !shell_.is_siso() ||
      !std::ranges::all_of(requirements_, is_seen_by_scan))
    return false;
  const auto is_narrow = [](Complex s) { return std::abs(s.real()) < kNarrowDamping * s.imag(); };
  std::vector<Case> samples = Places(box(), origin).corners(4);
  samples.push_back(box().middle(origin));
  if (!is_monotonic(box(), origin, shell_.band)) return false;
  return std::ranges::none_of(fixed_->K.features(), is_narrow) &&
         std::ranges::none_of(samples, [&](const Case& at) {
           const Scenario plant = box().scenario(at);
           return plant.is_uncertain() || std::ranges::any_of(plant.model->features(), is_narrow);
         });
}

void Survey::explore(std::size_t origin, Effort effort) {
  const Places places(box(), origin);
  const Plan plan = plan_of(effort, is_harmless(origin));
  std::vector<Case> samples = places.corners(plan.corners);
  const std::size_t inner = plan.inner * (places.size() + 1);
  for (const auto& more : {places.inner_points(inner / 2), places.inner_points(inner / 2, 0.5)})
    samples.insert(samples.end(), more.begin(), more.end());
  const Trial& middle = trials_.at(box().middle(origin));
  if (can_scan(origin) && !middle.fails) {
    const Band usual{0.01 * shell_.band.from, 10 * shell_.band.to};
    const double near = middle.sensitivity_frequency;
    std::ranges::copy(scan_for_peaks(box(), origin, shell_, *fixed_,
                                     usual.contains(near) ? 0.6 * near : shell_.band.centre()),
                      std::back_inserter(samples));
  }
  add(samples);

  std::vector<std::pair<Case, std::size_t>> starts;
  for (std::size_t figure = 0; figure <= sensitivity() && !has_failure(); ++figure) {
    const Requirement* requirement = figure < sensitivity() ? requirements_[figure].get() : nullptr;
    if (requirement != nullptr && is_the_same_everywhere(*requirement, shell_)) continue;
    const double highest = worst(figure, origin);
    const bool is_idle =
        requirement != nullptr && highest < (requirement->limit ? 0 : worst(figure)) - 0.3;
    if (!std::isfinite(highest) || (is_idle && effort == Effort::kQuick)) continue;
    for (Case& from : leaders(figure, plan.climbs, kSameHill, highest - plan.reach, origin))
      starts.emplace_back(std::move(from), figure);
  }
  // In pairs, so that a later climb finds what earlier ones have judged.
  for (std::size_t first = 0; first < starts.size() && !has_failure(); first += 2) {
    std::vector<Trials> found(std::min<std::size_t>(2, starts.size() - first));
    for_each_(found.size(), [&](std::size_t k) {
      found[k] = climbed(starts[first + k].first, starts[first + k].second, plan.strides);
    });
    for (Trials& each : found) trials_.merge(each);
  }
}

void Survey::explore(Effort effort) {
  std::vector<Case> given = box().stand_ins();
  for (std::size_t origin = 0; origin < box().plants(); ++origin)
    given.push_back(box().middle(origin));
  add(given);
  for (std::size_t origin = 0; origin < box().plants(); ++origin) {
    if (!box().axes(origin).empty()) explore(origin, effort);
  }
}

}  // namespace loopwright::internal
