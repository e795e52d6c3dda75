#include "problem/box/scheduled.hpp"

#include <algorithm>
#include <set>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "problem/box/places.hpp"
#include "problem/diagram/diagram.hpp"

namespace loopwright::internal {
namespace {

constexpr int kUsualDegree = 2;
/// A result lists the parameters at so many values of each variable, unless the blocks of a diagram
/// follow more than three between them.
constexpr int kListedValues = 21;
constexpr std::size_t kMostListedVariables = 3;

std::vector<ScheduleAxis> axes_of(const Schedule& schedule, const Box& box) {
  const Source& source = schedule.source;
  require(schedule.on.size() <= limits::kScheduleVariables &&
              std::set(schedule.on.begin(), schedule.on.end()).size() == schedule.on.size(),
          source.at("on"), "a schedule is on one to three different operating variables");
  require(!schedule.degree || schedule.breakpoints.empty(), source,
          "a schedule has a degree or breakpoints, not both");
  require(
      schedule.degree.value_or(0) >= 0 && schedule.degree.value_or(0) <= limits::kScheduleDegree,
      source.at("degree"), "a schedule's degree is from 0 to {}, not {}", limits::kScheduleDegree,
      schedule.degree.value_or(0));
  require(schedule.breakpoints.empty() || schedule.breakpoints.size() == schedule.on.size(),
          source.at("breakpoints"), "breakpoints needs a list for each of the {} variables",
          schedule.on.size());
  std::vector<ScheduleAxis> axes;
  for (const std::string& name : schedule.on) {
    const auto range = std::ranges::find(box.ranges(), name, &Range::name);
    require(range->min < range->max, source.at("on"),
            "'{}' has only the value {}, so there is nothing to schedule on", name, range->min);
    ScheduleAxis axis{name, range->min, range->max, schedule.degree.value_or(kUsualDegree), {}};
    if (!schedule.breakpoints.empty()) {
      axis.breakpoints = schedule.breakpoints[axes.size()];
      const std::vector<double>& stops = axis.breakpoints;
      require(stops.size() >= 2 && stops.front() >= range->min && stops.back() <= range->max &&
                  std::ranges::adjacent_find(stops, std::not_fn(std::less())) == stops.end(),
              source.at("breakpoints"),
              "'{}' needs two or more breakpoints that rise within its range, {} to {}", name,
              range->min, range->max);
    } else if (const auto given = box.pinned_values(range - box.ranges().begin());
               !schedule.degree && given.size() >= 2) {
      axis.breakpoints = given;
    }
    if (!axis.breakpoints.empty())
      axis = {name, axis.breakpoints.front(), axis.breakpoints.back(), 0, axis.breakpoints};
    axes.push_back(std::move(axis));
  }
  return axes;
}

ControllerStructure without_factor(ControllerStructure description) {
  description.factor.reset();
  return description;
}

NamedValues middle_of(const std::vector<ScheduleLaw>& laws) {
  NamedValues middle;
  for (const ScheduleLaw& law : laws) {
    for (const ScheduleAxis& axis : law.axes) {
      if (std::ranges::count(middle, axis.name, &NamedValues::value_type::first) == 0)
        middle.emplace_back(axis.name, 0.5 * (axis.min + axis.max));
    }
  }
  return middle;
}

/// Even steps over the widest span of any law, and every breakpoint.
std::vector<double> listed_values(const std::vector<ScheduleLaw>& laws, const std::string& name,
                                  int count) {
  std::set<double> values;
  for (const ScheduleLaw& law : laws) {
    for (const ScheduleAxis& axis : law.axes) {
      if (axis.name != name) continue;
      values.insert({axis.min, axis.max});
      values.insert(axis.breakpoints.begin(), axis.breakpoints.end());
    }
  }
  const double from = *values.begin();
  const double to = *values.rbegin();
  for (int k = 1; k + 1 < count; ++k) {
    const double value = from + (to - from) * k / (count - 1);
    const double rounding = 1e-9 * (to - from);
    if (*values.lower_bound(value - rounding) > value + rounding) values.insert(value);
  }
  return {values.begin(), values.end()};
}

}  // namespace

std::vector<ScheduleLaw> plan_schedule(const Box& box, const Structure& inner) {
  std::vector<ScheduleLaw> plan;
  for (const ParameterSpec& spec : inner.parameters()) plan.push_back({spec.name, {}, {}});
  if (const auto* diagram = dynamic_cast<const Diagram*>(&inner)) {
    for (std::size_t b = 0; b < diagram->members().size(); ++b) {
      const Block& block = diagram->members()[b].block();
      if (!block.structure.schedule) continue;
      require(!diagram->tuned_in(b).empty(), block.structure.schedule->source,
              "block '{}' has no free parameter of its own to schedule", block.name);
      for (const std::size_t k : diagram->tuned_in(b))
        plan[k].axes = axes_of(*block.structure.schedule, box);
    }
    return plan;
  }
  for (std::size_t k = 0; k < plan.size(); ++k) {
    if (!inner.parameters()[k].fixed) plan[k].axes = axes_of(*inner.description().schedule, box);
  }
  return plan;
}

Scheduled::Scheduled(std::shared_ptr<const Structure> inner, std::vector<ScheduleLaw> plan,
                     const std::vector<NamedValues>& points)
    : Structure(without_factor(inner->description()), inner->context()),
      inner_(std::move(inner)),
      plan_(std::move(plan)),
      shares_(points.size()) {
  for (std::size_t k = 0; k < plan_.size(); ++k) {
    for (std::size_t p = 0; p < points.size(); ++p)
      std::ranges::copy(plan_[k].weights(points[p]), std::back_inserter(shares_[p]));
    for (int index = 1; size() < shares_[0].size(); ++index) {
      ParameterSpec& spec = parameter(add_parameter("", false));
      spec = inner_->parameters()[k];
      if (!plan_[k].axes.empty()) spec.name = fmt::format("coefficient {} of {}", index, spec.name);
      owners_.push_back(k);
    }
  }
}

std::shared_ptr<const Scheduled> Scheduled::make(Setup& setup) {
  const std::vector<ScheduleLaw> plan = plan_schedule(*setup.box, *setup.scheduled);
  setup.frozen.clear();
  for (const NamedValues& point : setup.points) {
    for (const Opening& opening : setup.openings) {
      setup.frozen.emplace_back(
          new Scheduled(opening.diagram ? opening.diagram : setup.scheduled, plan, {point}));
    }
  }
  return std::shared_ptr<const Scheduled>(new Scheduled(setup.scheduled, plan, setup.points));
}

Values Scheduled::constant(ValuesView inner) const {
  Values theta;
  for (const std::size_t owner : owners_) theta.push_back(inner[owner]);
  return theta;
}

std::shared_ptr<const Scheduled> Scheduled::held_near(ValuesView centre, double share,
                                                      const Setup& setup) const {
  // Of a law's largest coefficient, for one that passes through 0.
  constexpr double kLeastSize = 0.05;
  Values largest(inner_->size(), 0.0);
  for (std::size_t k = 0; k < size(); ++k)
    largest[owners_[k]] = std::max(largest[owners_[k]], std::abs(centre[k]));
  const std::shared_ptr<Scheduled> held(new Scheduled(inner_, plan_, setup.points));
  for (std::size_t k = 0; k < size(); ++k) {
    const double room = share * std::max(std::abs(centre[k]), kLeastSize * largest[owners_[k]]);
    ParameterSpec& spec = held->parameter(static_cast<int>(k));
    if (spec.fixed || room == 0) continue;
    spec.min = std::max(spec.min, centre[k] - room);
    spec.max = std::min(spec.max, centre[k] + room);
  }
  return held;
}

Values Scheduled::inner_values(ValuesView theta, const Shares& shares) const {
  Values own(inner_->size(), 0.0);
  for (std::size_t k = 0; k < owners_.size(); ++k) own[owners_[k]] += shares[k] * theta[k];
  return own;
}

Values Scheduled::coefficients_of(const Controller& controller) const {
  const std::vector<ScheduleLaw>& laws = controller.schedule->laws;
  Values theta;
  for (const ScheduleLaw& planned : plan_) {
    const auto law = std::ranges::find(laws, planned.parameter, &ScheduleLaw::parameter);
    if (law == laws.end()) {
      theta.push_back(controller.parameter(planned.parameter));
    } else {
      theta.insert(theta.end(), law->coefficients.begin(), law->coefficients.end());
    }
  }
  return theta.size() == size() ? theta : Values();
}

Candidate Scheduled::realise_at(ValuesView theta, const NamedValues& point) const {
  Shares shares;
  for (const ScheduleLaw& law : plan_)
    std::ranges::copy(law.weights(point), std::back_inserter(shares));
  return inner_->realise(inner_values(theta, shares));
}

Candidate Scheduled::realise(ValuesView theta) const {
  std::vector<Candidate> frozen;
  for (const Shares& shares : shares_)
    frozen.push_back(inner_->realise(inner_values(theta, shares)));
  Candidate whole = frozen.front();
  whole.frozen = std::move(frozen);
  return whole;
}

std::vector<ParameterConstraint> Scheduled::constraints(ValuesView theta) const {
  std::vector<ParameterConstraint> all;
  for (const Shares& shares : shares_) {
    for (const ParameterConstraint& own : inner_->constraints(inner_values(theta, shares))) {
      all.push_back({own.value, Values(size())});
      for (std::size_t k = 0; k < size(); ++k)
        all.back().gradient[k] = shares[k] * own.gradient[owners_[k]];
    }
  }
  return all;
}

double Scheduled::typical_size(ValuesView theta, std::size_t k) const {
  Values own = inner_values(theta, shares_[0]);
  own[owners_[k]] = theta[k];
  return inner_->typical_size(own, owners_[k]);
}

ControllerSample Scheduled::bare_response(ValuesView theta, const Point& at) const {
  return inner_->response(inner_values(theta, shares_[0]), at);
}

void Scheduled::bare_pull_back(ValuesView theta, const Point& at, const ControllerSample& weights,
                               std::span<Complex> out) const {
  std::vector<Complex> by_own(inner_->size());
  inner_->pull_back(inner_values(theta, shares_[0]), at, weights, by_own);
  for (std::size_t k = 0; k < size(); ++k) out[k] += shares_[0][k] * by_own[owners_[k]];
}

void Scheduled::draw_into(Values& theta, double w, double gain, Random& random) const {
  theta = constant(inner_->draw(w, gain, random));
}

void Scheduled::describe_into(ValuesView theta, Controller& controller) const {
  std::vector<ScheduleLaw> laws = plan_;
  for (std::size_t k = 0; k < size(); ++k) laws[owners_[k]].coefficients.push_back(theta[k]);
  const auto described = [&](const NamedValues& at) {
    Values own;
    for (const ScheduleLaw& law : laws) own.push_back(law.value(at));
    return inner_->describe(own);
  };
  NamedValues at = middle_of(laws);
  controller = described(at);
  GainSchedule& schedule = controller.schedule.emplace();
  std::vector<std::vector<double>> grids;
  for (const auto& [name, value] : at) {
    schedule.on.push_back(name);
    grids.push_back(
        listed_values(laws, name, at.size() <= kMostListedVariables ? kListedValues : 2));
  }
  for (const std::vector<double>& place : product_of(grids)) {
    for (std::size_t k = 0; k < at.size(); ++k) at[k].second = place[k];
    schedule.points.push_back({at, described(at).parameters});
  }
  std::erase_if(laws, [](const ScheduleLaw& law) { return law.axes.empty(); });
  schedule.laws = std::move(laws);
}

std::optional<Values> values_in(const Structure& structure, const Controller& controller,
                                const NamedValues& at) {
  NamedValues given = controller.parameters;
  const auto name_of = &NamedValues::value_type::first;
  if (controller.schedule && !at.empty()) {
    for (const ScheduleLaw& law : controller.schedule->laws) {
      const auto found = std::ranges::find(given, law.parameter, name_of);
      if (found == given.end()) return std::nullopt;
      found->second = law.value(at);
    }
  }
  Values theta;
  for (const ParameterSpec& spec : structure.parameters()) {
    const auto found = std::ranges::find(given, spec.name, name_of);
    if (found == given.end() || !std::isfinite(found->second)) return std::nullopt;
    theta.push_back(found->second);
  }
  // A description may list more than the structure tunes, such as a filter that is Td / n.
  const bool is_same =
      theta.size() == given.size() ||
      std::ranges::equal(structure.describe(theta).parameters, given, {}, name_of, name_of);
  return is_same ? std::optional(theta) : std::nullopt;
}

Values scheduled_values(const Setup& setup, const Controller& controller, const NamedValues& at) {
  require(setup.scheduled != nullptr, {},
          "the controller has a schedule, so it is checked against the problem that it was tuned "
          "for, with [operating] and the same `schedule`");
  const std::optional<Values> theta = values_in(*setup.scheduled, controller, at);
  require(
      theta.has_value(), setup.scheduled->description().source,
      "the scheduled controller has other parameters than this one; it is the result of another "
      "problem");
  return *theta;
}

void add_block_schedule(const GainSchedule& whole, const std::string& prefix, Controller& block) {
  GainSchedule own{whole.on, {}, {}};
  for (ScheduleLaw law : whole.laws) {
    if (!law.parameter.starts_with(prefix)) continue;
    law.parameter.erase(0, prefix.size());
    own.laws.push_back(std::move(law));
  }
  if (own.laws.empty()) return;
  for (const SchedulePoint& point : whole.points) {
    NamedValues& parameters = own.points.emplace_back(SchedulePoint{point.at, {}}).parameters;
    for (const auto& [name, value] : point.parameters) {
      if (name.starts_with(prefix)) parameters.emplace_back(name.substr(prefix.size()), value);
    }
  }
  block.schedule = std::move(own);
}

}  // namespace loopwright::internal
