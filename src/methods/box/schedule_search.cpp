#include "methods/box/schedule_search.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "methods/minimax/minimax.hpp"
#include "problem/box/places.hpp"
#include "problem/box/scheduled.hpp"

namespace loopwright::internal {
namespace {

/// Against a misfit of 1 at one point. It settles coefficients that no point determines.
constexpr double kSmoothing = 1e-6;
/// In logarithms: within this, the fit to the points' own controllers is preferred.
constexpr double kTie = 2e-4;
/// The room round the fit starts at this share, and widens by this factor up to the last.
constexpr double kFirstRoom = 0.02;
constexpr double kWidening = 2;
constexpr double kLastRoom = 0.7;

/// Chebyshev's points for a polynomial. With one variable there is room for those between.
void add_stops(const ScheduleAxis& axis, bool is_alone, std::set<double>& stops) {
  const std::vector<double>& given = axis.breakpoints;
  stops.insert(given.begin(), given.end());
  for (std::size_t k = 1; k < given.size() && is_alone; ++k)
    stops.insert(0.5 * (given[k - 1] + given[k]));
  const int parts = std::max(axis.degree, 1) * (is_alone ? 2 : 1);
  for (int k = 0; k <= parts && given.empty(); ++k) {
    const double share = 2 * k == parts ? 0.5 : 0.5 - 0.5 * std::cos(lti::kPi * k / parts);
    stops.insert(std::lerp(axis.min, axis.max, share));
  }
}

/// Least squares in relative terms, where the values keep their sign.
std::vector<double> fitted(const ScheduleLaw& law, const std::vector<NamedValues>& points,
                           const std::vector<double>& values) {
  const auto n = static_cast<int>(law.weights(points[0]).size());
  const double largest =
      std::abs(std::ranges::max(values, {}, [](double v) { return std::abs(v); }));
  CMatrix normal(n, n);
  CMatrix right(n, 1);
  for (std::size_t p = 0; p < points.size(); ++p) {
    const std::vector<double> shares = law.weights(points[p]);
    const double weight =
        largest > 0 ? std::pow(largest / std::max(std::abs(values[p]), 0.03 * largest), 2) : 1;
    for (int i = 0; i < n; ++i) {
      right[i] += weight * shares[i] * values[p];
      for (int j = 0; j < n; ++j) normal(i, j) += weight * shares[i] * shares[j];
    }
  }
  int stride = n;
  for (const ScheduleAxis& axis : law.axes) {
    const auto count = static_cast<int>(axis.basis(axis.min).size());
    stride /= count;
    for (int i = 0; i < n; ++i) {
      if (i / stride % count == 0) continue;
      for (const int a : {i, i - stride}) {
        for (const int b : {i, i - stride}) normal(a, b) += a == b ? kSmoothing : -kSmoothing;
      }
    }
  }
  const CMatrix solution = lti::inverse(normal) * right;
  std::vector<double> coefficients(n);
  for (int i = 0; i < n; ++i) coefficients[i] = solution[i].real();
  return coefficients;
}

/// Each point's own controller. It is grown from the nearest point that has one, so that the
/// parameters follow one branch of optima.
std::vector<std::optional<Values>> pointwise(const Task& task, const CaseList& list) {
  const std::vector<NamedValues>& points = list.setup.points;
  const std::vector<Range>& ranges = task.setup.box->ranges();
  const auto distance = [&](std::size_t a, std::size_t b) {
    double sum = 0;
    for (std::size_t k = 0; k < points[a].size(); ++k) {
      const Range& range = *std::ranges::find(ranges, points[a][k].first, &Range::name);
      if (range.max > range.min)
        sum =
            std::hypot(sum, (points[a][k].second - points[b][k].second) / (range.max - range.min));
    }
    return sum;
  };
  std::vector<std::size_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t p) { return distance(p, 0); });
  std::vector<std::optional<Values>> found(points.size());
  for (const std::size_t p : order) {
    std::vector<Case> own;
    for (std::size_t k = 0; k < list.cases.size(); ++k) {
      const Scenario& plant = list.setup.plants[k];
      if (plant.point == p && !plant.is_stand_in) own.push_back(list.cases[k]);
    }
    if (own.empty() || task.session.stopped()) continue;
    const CaseList here(task, std::move(own), false);
    const std::size_t nearest = std::ranges::min(order, {}, [&](std::size_t other) {
      return found[other] ? distance(p, other) : lti::kInfinity;
    });
    Proposal proposal = found[nearest] ? minimax::refine(here.task, *found[nearest]) : Proposal{};
    if (!proposal.met()) proposal = minimax::solve(here.task);
    if (proposal.verification.status != Status::kUnstable) found[p] = std::move(proposal.theta);
  }
  return found;
}

std::optional<Values> fitted_schedule(const Task& task, const CaseList& list,
                                      const Scheduled& whole) {
  const std::vector<std::optional<Values>> found = pointwise(task, list);
  Values theta;
  for (std::size_t k = 0; k < whole.plan().size(); ++k) {
    std::vector<NamedValues> points;
    std::vector<double> values;
    for (std::size_t p = 0; p < found.size(); ++p) {
      if (!found[p]) continue;
      points.push_back(list.setup.points[p]);
      values.push_back((*found[p])[k]);
    }
    if (points.empty()) return std::nullopt;
    std::ranges::copy(fitted(whole.plan()[k], points, values), std::back_inserter(theta));
  }
  whole.clamp(theta);
  return theta;
}

}  // namespace

std::vector<Case> design_cases(const Task& task, const std::vector<Case>& given) {
  const Box& box = *task.setup.box;
  std::map<std::size_t, std::set<double>> stops;
  for (const ScheduleLaw& law : plan_schedule(box, *task.setup.scheduled)) {
    for (const ScheduleAxis& axis : law.axes) {
      const std::size_t r =
          std::ranges::find(box.ranges(), axis.name, &Range::name) - box.ranges().begin();
      stops[r].insert({box.ranges()[r].min, box.ranges()[r].max});
      add_stops(axis, law.axes.size() == 1, stops[r]);
    }
  }
  std::vector<Case> cases;
  const auto add = [&](const Case& at) {
    if (std::ranges::count(cases, at) == 0) cases.push_back(at);
  };
  for (std::size_t origin = 0; origin < box.plants(); ++origin) add(box.middle(origin));
  for (Case at : given) {
    std::vector<std::size_t> along;
    std::vector<std::vector<double>> grids;
    for (const auto& [r, values] : stops) {
      if (std::ranges::count(box.axes(at.origin), r) == 0) continue;
      along.push_back(r);
      grids.emplace_back(values.begin(), values.end());
    }
    for (const std::vector<double>& place : product_of(grids)) {
      for (std::size_t k = 0; k < along.size(); ++k) at.x[along[k]] = place[k];
      add(at);
    }
  }
  return cases;
}

Proposal ScheduleSearch::first(const Task& task, const CaseList& list) {
  const auto& whole = dynamic_cast<const Scheduled&>(*list.task.structure);
  const Proposal fixed = minimax::solve(CaseList(task, list.cases, false).task);
  task.session.progress().stage = "scheduling";
  const Values constant = whole.constant(fixed.theta);
  Proposal best = minimax::refine(list.task, constant);
  if (Proposal kept = judge(list.task, constant); is_better(kept, best)) best = std::move(kept);
  fit_ = fitted_schedule(task, list, whole);
  share_ = kFirstRoom;
  if (!fit_) return best;
  if (Proposal other = minimax::refine(list.task, *fit_); !is_better(best, other))
    best = std::move(other);
  return held(list, *fit_, std::move(best));
}

Proposal ScheduleSearch::refined(const CaseList& list, const Values& theta) {
  return held(list, theta, minimax::refine(list.task, theta));
}

Proposal ScheduleSearch::held(const CaseList& list, Values start, Proposal free) {
  const auto& whole = dynamic_cast<const Scheduled&>(*list.task.structure);
  for (; fit_ && free.met() && share_ < kLastRoom; share_ *= kWidening) {
    if (list.task.session.stopped()) break;
    const Task near{list.setup, whole.held_near(*fit_, share_, list.setup), list.task.options,
                    list.task.session};
    near.structure->clamp(start);
    Proposal found = minimax::refine(near, start);
    if (found.met() && found.cost() <= free.cost() + kTie) return found;
    start = std::move(found.theta);
  }
  return free;
}

}  // namespace loopwright::internal
