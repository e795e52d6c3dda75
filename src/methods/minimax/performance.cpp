#include "methods/minimax/performance.hpp"

#include <algorithm>

#include "lti/loop_poles.hpp"
#include "methods/minimax/data_ends.hpp"
#include "methods/minimax/poles.hpp"
#include "requirements/kinds.hpp"
#include "requirements/peak/goal_points.hpp"

namespace loopwright::internal::minimax {
namespace {

constexpr std::size_t kCutsAtOnce = 8;
/// The least damped poles have rows even far from the boundary, since one that no goal sees may
/// cross it in one step.
constexpr std::size_t kLeastPoleRows = 2;
constexpr std::size_t kMostPoleRows = 4;
/// Where nothing else limits the gain, the loop's stops here at the top of the band.
constexpr double kLargestLoopGain = 1e8;

}  // namespace

Performance::Performance(const Task& task, const SampledSet& set, Guards guards)
    : task_(&task),
      set_(&set),
      guards_(guards),
      space_{task.setup,
             *task.structure,
             set.goals(),
             set.band(),
             integral_action(*task.structure, task.setup),
             set.calibrations},
      requirements_(make_requirements(task.setup)),
      only_limits_(guards.robustness_first || task.setup.has_only_limits()),
      trackers_(set.views().size()) {}

double Performance::log_limit(const LoopGoal& goal) const {
  if (goal.scope == LoopGoal::Scope::kErrorDiscs) return std::log(guards_.error_share);
  return goal.limit ? std::log(*goal.limit) - kRowTolerance : 0;
}

Stability Performance::count(const Curve& curve) {
  const SampledSet::View& view = set_->views()[curve.plant_index];
  work_ += StabilityTracker::counting_work(view);
  return trackers_[curve.plant_index].count(view, curve.controller().K);
}

Stability Performance::assess(const SampledSet::View& view, const lti::Model& K) {
  const lti::Model& G = *view.plant->model;
  Stability stability = view.misjudged ? assess_stability(*view.plant, K)
                                       : estimate_stability(G, K, view.plant->may_drift);
  work_ += lti::loop_poles_work(G, stability.poles.size());
  return stability;
}

void Performance::add_requirements(const Curve& curve, Evaluation& out) const {
  for (int r = 0; r < std::ssize(requirements_); ++r) {
    if (!requirements_[r]->holds_on(curve.plant)) continue;
    const std::size_t first = out.sites.size();
    requirements_[r]->add_rows(curve, requirements_[r]->limit && !only_limits_, out);
    for (ActivePoint& site : std::span(out.sites).subspan(first)) site.requirement = r;
  }
}

void Performance::add_goals(const std::deque<Curve>& curves, Evaluation& out) {
  const std::vector<LoopGoal>& goals = set_->goals();
  std::vector<GoalCurve> gains;
  gains_.resize(curves.size() * goals.size());
  gains.reserve(gains_.size());
  for (const Curve& curve : curves) {
    const std::span<const double> w = curve.frequencies();
    for (std::size_t g = 0; g < goals.size(); ++g) {
      const auto first = std::ranges::lower_bound(w, goals[g].band.from);
      const std::span<const double> within(first,
                                           std::upper_bound(first, w.end(), goals[g].band.to));
      if (within.empty() || !goals[g].holds_on(curve.plant) || !applies(goals[g], within.front()))
        continue;
      if (goals[g].scope == LoopGoal::Scope::kErrorDiscs && !curve.plant.discs) continue;
      std::vector<double>& values = gains_[gains.size()];
      curve.gains(g, values);
      gains.push_back({&curve, static_cast<int>(g), is_hard(goals[g]), log_limit(goals[g]), within,
                       std::span(values).subspan(first - w.begin(), within.size())});
    }
  }
  add_goal_sites(gains, (task_->setup.is_siso() ? 30 : 10) + 2 * out.theta.size(), out);
}

void Performance::add_pole_sites(int plant, const std::vector<Complex>& poles, Evaluation& out) {
  const double T = task_->setup.sample_time;
  const auto size_of = [&](Complex pole) { return lti::magnitude(pole) + set_->band().from; };
  std::vector<std::pair<double, std::size_t>> near;
  for (std::size_t k = 0; k < poles.size(); ++k) {
    if (poles[k].imag() < 0) continue;
    const double share = lti::decay_rate(poles[k], T) / size_of(poles[k]);
    least_decay_ = std::min(least_decay_, share);
    near.emplace_back(share, k);
  }
  std::ranges::sort(near);
  near.resize(std::min(near.size(), kMostPoleRows));
  while (near.size() > kLeastPoleRows && near.back().first > std::max(20 * guards_.decay, 0.02))
    near.pop_back();
  for (const auto& [share, k] : near) {
    const double decay = lti::decay_rate(poles[k], T);
    const double margin = guards_.decay * size_of(poles[k]);
    // Linear in the decay rate, so a step sees the boundary from afar.
    ActivePoint site = pole_site(plant, poles, k);
    site.hard = true;
    site.value = (margin - decay) / std::max(margin, decay);
    site.weights = CMatrix(1 / std::max(margin, decay));
    out.add(std::move(site));
  }
}

void Performance::add_controller_sites(bool has_all_poles, Evaluation& out) const {
  const Setup& setup = task_->setup;
  const Point top = setup.point(0.93 * set_->band().to);
  const LogGain loop_gain = log_gain(set_->views().front().plant->response(top),
                                     structure().response(out.theta, top).K, true);
  out.add({.kind = ActivePoint::Kind::kLoopGain,
           .hard = true,
           .value = loop_gain.value - std::log(kLargestLoopGain),
           .at = top,
           .weights = loop_gain.weights});
  int index = 0;
  for (ParameterConstraint& each : structure().constraints(out.theta)) {
    out.add({.kind = ActivePoint::Kind::kOwn,
             .hard = true,
             .index = index++,
             .value = each.value,
             .gradient = [gradient = std::move(each.gradient)] { return gradient; }});
  }
  // Twice the room that the limits ask for is enough.
  if (only_limits_) out.add({.kind = ActivePoint::Kind::kConstant, .value = std::log(0.5)});
  const bool is_maximised = setup.maximises_integral_gain() && !only_limits_;
  if (space_.integral.order == 0 || has_all_poles || is_maximised || setup.diagram) return;
  // Without poles to watch, this keeps the integral gain from being pushed through zero.
  const Point low = setup.point(set_->band().from);
  const double floor = guards_.decay * std::pow(set_->band().from, space_.integral.order) *
                       lti::smallest_singular_value(structure().response(out.theta, low).K);
  ActivePoint site = integral_gain_site(space_, out.theta);
  site.hard = true;
  site.value = std::min(floor * std::exp(site.value) - 1, 0.0);
  out.add(std::move(site));
}

Evaluation Performance::evaluate(
    Values theta, const Wanted& is_wanted,
    const std::function<void(const Curve&, const Evaluation&)>& visit) {
  const std::vector<SampledSet::View>& views = set_->views();
  Evaluation out;
  out.theta = std::move(theta);
  least_decay_ = lti::kInfinity;
  std::vector<Candidate> opened;
  try {
    opened = task_->setup.opened(structure().realise(out.theta));
  } catch (const InputError&) {
    return out;
  }

  out.admissible = true;
  out.sites.reserve(last_sites_);
  std::deque<Curve> curves;
  bool has_all_poles = true;
  // Steps and H2 norms mean nothing for an unstable loop, and may take long to say so.
  const bool may_wait = is_wanted && std::ranges::all_of(task_->setup.goals, &LoopGoal::is_peak);
  std::vector<const Curve*> uncounted;
  for (int p = 0; p < std::ssize(views); ++p) {
    const std::optional<lti::Model>& model = views[p].plant->model;
    const Candidate* controller = &opened[views[p].plant->frame];
    const bool has_poles =
        model && model->realisation() != nullptr && controller->K.realisation() != nullptr;
    const auto add_curve = [&]() -> Curve& {
      return curves.emplace_back(space_, views[p], p, out.theta, *controller);
    };
    Stability stability;
    if (has_poles) {
      stability = assess(views[p], controller->K);
    } else if (const std::optional<bool> stable =
                   trackers_[p].follow(*set_, views[p], controller->K, add_curve().fixed_loop())) {
      stability.stable_if_extended = *stable;
    } else if (may_wait) {
      stability.stable_if_extended = true;
      uncounted.push_back(&curves.back());
    } else {
      stability = count(curves.back());
    }
    add_pole_sites(p, stability.poles, out);
    out.admissible = out.admissible && stability.stable_if_extended;
    if (!out.admissible) return out;
    (has_poles ? add_curve() : curves.back()).add_moving_samples(stability.poles);
    has_all_poles = has_all_poles && !stability.poles.empty();
  }

  add_controller_sites(has_all_poles, out);
  for (const Curve& curve : curves) {
    const Scenario& plant = curve.plant;
    work_ += views[curve.plant_index].sample_cost * static_cast<double>(curve.frequencies().size());
    if (plant.data) {
      const int integrators = task_->setup.diagram
                                  ? loop_integrators(curve)
                                  : plant.data->integrators() + space_.integral.order;
      add_data_end_sites(curve, curve.controller().K, integrators, guards_.head_gain, out);
    }
    if (!guards_.robustness_first) add_requirements(curve, out);
  }
  add_goals(curves, out);
  work_ += out.work;
  last_sites_ = out.sites.size() + 4;
  // A map may be zero for every controller.
  if (out.objective == -lti::kInfinity) out.add({.value = std::log(1e-300)});
  out.admissible = out.admissible && std::isfinite(out.objective + out.violation);
  for (const Curve* curve : uncounted) {
    if (out.admissible && is_wanted(out)) out.admissible = count(*curve).stable_if_extended;
  }
  if (!visit || !out.admissible) return out;
  for (const Curve& curve : curves) visit(curve, out);
  return out;
}

Evaluation Performance::admit(Values theta) {
  Evaluation start = evaluate(std::move(theta));
  if (!start.admissible || least_decay_ >= 0.99 * guards_.decay) return start;
  guards_.decay = 0.5 * std::max(least_decay_, 0.0);
  return evaluate(std::move(start.theta));
}

template <typename Function>
auto Performance::at_goal(const ActivePoint& site, ValuesView theta, const Function& f) {
  const SampledSet::View& view = set_->views()[site.plant];
  const LoopGoal& goal = set_->goals()[site.index];
  const double w = site.where.imag();
  work_ += 8 * view.sample_cost;
  const auto k = static_cast<std::size_t>(std::ranges::lower_bound(view.w, w) - view.w.begin());
  const bool is_sampled = k < view.w.size() && view.w[k] == w;
  const Point at = is_sampled ? view.points.each[k] : task_->setup.point(w);
  const PlantSample plant = is_sampled ? view.series.at(k) : view.plant->sample(at);
  weights_.resize(goal.weight_count());
  for (std::size_t i = 0; i < weights_.size(); ++i) {
    const Series& sampled = view.weights[site.index][i];
    weights_[i] = is_sampled && sampled.size() > 0 ? sampled.at(k) : goal.weight(i).response(at);
  }
  const Structure& seen = structure_on(site.plant);
  const ControllerSample controller = seen.response(theta, at);
  return f(GoalPoint{seen, theta, goal, Loop(plant, controller), at, weights_, log_limit(goal)});
}

std::optional<Row> Performance::guard_row(const ActivePoint& site, const Evaluation& at) {
  if (site.kind != ActivePoint::Kind::kPole)
    return direct_row(structure_on(site.plant), at.theta, site);
  return pole_row(structure_on(site.plant), at.theta, site,
                  *set_->views()[site.plant].plant->model);
}

std::vector<Row> Performance::linearise(const Evaluation& at) {
  std::vector<Row> rows;
  rows.reserve(at.sites.size());
  for (const ActivePoint& site : at.sites) {
    if (site.is_goal()) {
      const double least = (site.hard ? at.violation : at.objective) - kSampleReach;
      at_goal(site, at.theta,
              [&](const GoalPoint& point) { add_goal_rows(point, site, least, rows); });
    } else if (std::optional<Row> row = guard_row(site, at)) {
      rows.push_back(std::move(*row));
    }
  }
  const auto n = static_cast<double>(at.theta.size());
  work_ += 0.002 * n * n * static_cast<double>(rows.size());
  return rows;
}

std::vector<Row> Performance::cuts(const Evaluation& at, const Evaluation& trial) {
  std::vector<std::pair<double, const ActivePoint*>> risen;
  for (const ActivePoint& site : trial.sites) {
    const double rise = site.value - (site.hard ? at.violation : at.objective);
    if (trial.admissible && site.kind == ActivePoint::Kind::kPeak && rise > 0)
      risen.emplace_back(-rise, &site);
  }
  std::ranges::stable_sort(risen, {}, &std::pair<double, const ActivePoint*>::first);
  risen.resize(std::min(risen.size(), kCutsAtOnce));
  std::vector<Row> rows;
  for (const auto& [rise, peak] : risen) {
    ActivePoint cut = *peak;
    cut.kind = ActivePoint::Kind::kCut;
    cut.direction = at_goal(cut, trial.theta, worst_direction);
    rows.push_back(*follow(cut, at));
  }
  return rows;
}

std::optional<Row> Performance::follow(const ActivePoint& site, const Evaluation& at) {
  const ActivePoint* same =
      site.is_goal() && site.kind != ActivePoint::Kind::kPeak ? nullptr : nearest_site(site, at);
  if (!site.is_goal()) return same == nullptr ? std::nullopt : guard_row(*same, at);
  if (!at.admissible) return std::nullopt;
  ActivePoint moved = site;
  if (same != nullptr && site.refined &&
      std::abs(std::log(same->where.imag() / site.where.imag())) < 0.3) {
    moved.where = same->where;
  }
  return at_goal(moved, at.theta,
                 [&](const GoalPoint& point) { return follow_goal_row(point, moved); });
}

std::vector<Values> Performance::metric(const Evaluation& at) {
  const std::vector<LoopGoal>& goals = set_->goals();
  const auto views = std::ssize(set_->views());
  const int probes = 1 + static_cast<int>(at.theta.size()) / 12;
  constexpr std::size_t kFrequencies = 40;
  // Scaled as if about four of the frequencies felt a step in full.
  constexpr double kShare = 0.5;
  std::vector<Values> metric;
  Random random(0);
  const auto add = [&](const ActivePoint& site, bool with_loop) {
    // Its map is not in its units.
    if (goals[site.index].scope == LoopGoal::Scope::kErrorDiscs) return;
    at_goal(site, at.theta, [&](const GoalPoint& point) {
      const double level =
          std::exp((is_hard(point.goal) ? at.violation : at.objective) + point.log_limit);
      add_goal_metric(point, level / kShare, probes, random, metric);
      if (!with_loop) return;
      // The change of log det(I + L), which is what brings instability nearer.
      add_to_metric(point.structure, at.theta, point.at, {point.loop.map(Map::kGS).transpose(), {}},
                    kShare, metric);
    });
  };
  for (std::size_t k = 0; k < kFrequencies; ++k) {
    ActivePoint site;
    site.plant = static_cast<int>(k % views);
    const SampledSet::View& view = set_->views()[site.plant];
    const std::size_t sample = (2 * k + 1) * view.w.size() / (2 * kFrequencies);
    const Point& point = view.points.each[sample];
    const PlantSample plant{view.series.G.at(sample), nullptr};
    const ControllerSample controller = structure_on(site.plant).response(at.theta, point);
    const CMatrix GS = Loop(plant, controller).map(Map::kGS);
    add_to_metric(structure_on(site.plant), at.theta, point, {GS.transpose(), {}}, 0.5 * kShare,
                  metric);
    site.where = point.s;
    for (site.index = 0; site.index < std::ssize(goals); ++site.index) {
      if (goals[site.index].holds_on(*view.plant) && applies(goals[site.index], point.s.imag()))
        add(site, false);
    }
  }
  int peaks = 0;
  for (const ActivePoint& site : at.sites) {
    const double below = (site.hard ? at.violation : at.objective) - site.value;
    if (site.kind == ActivePoint::Kind::kPeak && below < kSampleReach && peaks++ < 20)
      add(site, true);
    if (site.gradient && site.requirement >= 0 && below < kSampleReach) {
      Values gradient = site.gradient();
      for (double& entry : gradient) entry = std::isfinite(entry) ? kShare * entry : 0;
      metric.push_back(std::move(gradient));
    }
    if (site.kind == ActivePoint::Kind::kIntegralGain && !site.hard && site.index == 0) {
      add_to_metric(structure(), at.theta, site.at, {site.weights, {}}, kShare, metric);
    }
  }
  return metric;
}

}  // namespace loopwright::internal::minimax
