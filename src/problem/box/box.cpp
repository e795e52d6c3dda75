#include "problem/box/box.hpp"

#include <algorithm>
#include <numeric>

#include "base/require.hpp"
#include "base/spelling.hpp"
#include "base/text.hpp"
#include "loopwright/limits.hpp"
#include "problem/box/formulas.hpp"

namespace loopwright::internal {
namespace {

bool is_reserved(const std::string& name) {
  return name == "s" || name == "z" || name == "w" || name == "pi";
}

void check_range(const Range& range) {
  const std::set<std::string> parsed = names_in(range.name);
  require(
      parsed == std::set{range.name} && range.name.find('.') == std::string::npos, range.source,
      "{} cannot stand in a formula; a name has letters, digits and _, and starts with a letter",
      io::in_quotes(range.name));
  require(!is_reserved(range.name), range.source,
          "'{}' has a meaning of its own in formulas; call the range something else", range.name);
  require(range.min <= range.max && std::isfinite(range.max - range.min), range.source,
          "the range of '{}' needs finite numbers with min <= max, not {} to {}", range.name,
          range.min, range.max);
}

std::vector<const ControllerStructure*> structures_of(const Problem& problem) {
  std::vector<const ControllerStructure*> all;
  if (problem.controller) all.push_back(&*problem.controller);
  for (const Block& block : problem.blocks) all.push_back(&block.structure);
  return all;
}

}  // namespace

bool varies(const Problem& problem) {
  return !problem.uncertain.empty() || !problem.operating.empty() ||
         std::ranges::any_of(problem.plants,
                             [](const Plant& plant) { return !plant.at.empty(); }) ||
         std::ranges::any_of(structures_of(problem), [](const ControllerStructure* each) {
           return each->schedule.has_value();
         });
}

Box::Box(Problem problem) {
  add_ranges(problem);
  add_schedules(problem);
  std::vector<bool> used = told_;
  add_goals(problem.goals, used);
  std::vector<Plant> plants = std::exchange(problem.plants, {});
  problem.uncertain = problem.operating = {};
  outline_ = std::move(problem);
  for (Plant& plant : plants) add_member(std::move(plant), used);
  for (std::size_t r = 0; r < ranges_.size(); ++r) {
    require(used[r], ranges_[r].source, "no plant names the range '{}'", ranges_[r].name);
    if (!is_operating(r) || pinned_values(r).empty()) continue;
    for (const Member& member : members_) {
      require(!member.is_constant || std::ranges::count(member.pinned, r) > 0, member.plant.source,
              "other plants say at which '{0}' they hold, so '{1}' needs at = {{ {0} = ... }} too",
              ranges_[r].name, member.plant.name);
    }
  }
}

std::optional<std::size_t> Box::find(const std::string& name) const {
  const auto found = std::ranges::find(ranges_, name, &Range::name);
  return found == ranges_.end() ? std::nullopt
                                : std::optional<std::size_t>(found - ranges_.begin());
}

void Box::add_ranges(const Problem& problem) {
  std::vector<Range> given = problem.uncertain;
  given.insert(given.end(), problem.operating.begin(), problem.operating.end());
  uncertain_ = problem.uncertain.size();
  for (Range& range : given) {
    require(!find(range.name), range.source, "there are two ranges called '{}'", range.name);
    ranges_.push_back(std::move(range));
  }
  // Without [operating], the ranges are those that the plants' points span.
  for (const Plant& plant : problem.plants) {
    for (const auto& [name, value] : plant.at) {
      if (!problem.operating.empty()) break;
      if (!find(name)) ranges_.push_back({name, value, value, plant.source.at("at")});
      if (!is_operating(*find(name))) continue;
      Range& range = ranges_[*find(name)];
      range = {name, std::min(range.min, value), std::max(range.max, value), range.source};
    }
  }
  require(ranges_.size() <= limits::kRanges, problem.source,
          "the problem has {} ranges; the limit is {}", ranges_.size(), limits::kRanges);
  std::ranges::for_each(ranges_, check_range);
}

void Box::add_schedules(const Problem& problem) {
  told_.assign(ranges_.size(), false);
  for (const ControllerStructure* structure : structures_of(problem)) {
    for (const std::vector<Expression>& row : structure->tf) {
      for (const Expression& entry : row) {
        for (const std::string& name : names_in(entry)) {
          const std::optional<std::size_t> range = find(name);
          require(!range, entry.source,
                  "'{}' is a range, so it cannot be a parameter of the controller{}", name,
                  range && is_operating(*range) ? "; to follow it, give the controller a schedule"
                                                : ", which does not know its value");
        }
      }
    }
    if (!structure->schedule) continue;
    for (const std::string& name : structure->schedule->on) {
      const std::optional<std::size_t> range = find(name);
      require(range && is_operating(*range), structure->schedule->source,
              range
                  ? fmt::format_string<std::string>(
                        "the controller is not told {}; to schedule on it, move it to [operating]")
                  : fmt::format_string<std::string>(
                        "the schedule is on {}, which is not in [operating] or a plant's `at`"),
              io::in_quotes(name));
      if (!told_[*range]) scheduled_.push_back(*range);
      told_[*range] = true;
    }
    require(!structure->schedule->on.empty(), structure->schedule->source,
            "a schedule is on one to three operating variables");
  }
}

void Box::add_goals(std::vector<Goal> goals, std::vector<bool>& used) {
  for (std::size_t g = 0; g < goals.size(); ++g) {
    bool goal_varies = false;
    for_each_formula(goals[g], [&](const Expression& formula) {
      for (const std::string& name : names_in(formula)) {
        const std::optional<std::size_t> range = find(name);
        if (!range) continue;
        require(is_operating(*range), formula.source,
                "a goal may name an operating variable, but '{}' is uncertain", name);
        goal_varies = true;
        used[*range] = told_[*range] = true;
      }
    });
    if (goal_varies) varying_goals_.push_back(g);
  }
}

void Box::add_member(Plant plant, std::vector<bool>& used) {
  if (plant.name.empty()) plant.name = fmt::format("plant {}", members_.size() + 1);
  Member member{.middle = {members_.size(), {}}};
  std::vector<std::string> names;
  for (const Range& range : ranges_) {
    member.middle.x.push_back(std::midpoint(range.min, range.max));
    names.push_back(range.name);
  }
  const auto known = [&](const std::string& name, const Source& source) {
    require(find(name).has_value(), source, "unknown name {}{}", io::in_quotes(name),
            names.empty() ? "" : "; did you mean '" + nearest(name, names) + "'?");
    used[*find(name)] = true;
    return *find(name);
  };
  for (const auto& [name, value] : plant.at) {
    const std::size_t r = known(name, plant.source.at("at"));
    require(value >= ranges_[r].min && value <= ranges_[r].max, plant.source.at("at"),
            "{} = {} lies outside its range, {} to {}", name, value, ranges_[r].min,
            ranges_[r].max);
    member.middle.x[r] = value;
    member.pinned.push_back(r);
  }
  std::vector<bool> named(ranges_.size(), false);
  for_each_formula(plant, [&](const Expression& formula) {
    for (const std::string& name : names_in(formula)) {
      if (!is_reserved(name)) named[known(name, formula.source)] = true;
    }
  });
  for (std::size_t r = 0; r < ranges_.size(); ++r) {
    if (ranges_[r].min == ranges_[r].max || std::ranges::count(member.pinned, r) > 0) continue;
    if (named[r] || told_[r]) member.axes.push_back(r);
    member.is_constant = member.is_constant && !named[r];
  }
  member.plant = std::move(plant);
  member.at_middle = built(member, member.middle, assumptions_);
  if (member.is_constant) {
    member.plant.model = {};  // Data is large, and is not needed again.
  } else {
    member.model = VaryingModel::of(member.plant, ranges_, outline_.sample_time);
  }
  members_.push_back(std::move(member));
}

std::vector<double> Box::pinned_values(std::size_t range) const {
  std::set<double> values;
  for (const Member& member : members_) {
    if (std::ranges::count(member.pinned, range) > 0) values.insert(member.middle.x[range]);
  }
  return {values.begin(), values.end()};
}

NamedValues Box::values_of(const Case& at) const {
  const Member& member = members_[at.origin];
  NamedValues values;
  for (std::size_t r = 0; r < ranges_.size(); ++r) {
    if (std::ranges::count(member.axes, r) + std::ranges::count(member.pinned, r) > 0)
      values.emplace_back(ranges_[r].name, at.x[r]);
  }
  return values;
}

NamedValues Box::operating_point(const Case& at) const {
  NamedValues point;
  for (std::size_t r = uncertain_; r < ranges_.size(); ++r) {
    if (told_[r]) point.emplace_back(ranges_[r].name, at.x[r]);
  }
  return point;
}

Case Box::case_of(std::size_t origin, const NamedValues& values) const {
  Case at = middle(origin);
  for (const auto& [name, value] : values) at.x[*find(name)] = value;
  return at;
}

std::vector<Case> Box::cases_of(const Setup& setup) const {
  std::vector<Case> cases;
  for (const Scenario& plant : setup.given()) cases.push_back(case_of(plant.origin, plant.at));
  return cases;
}

Scenario Box::built(const Member& member, const Case& at,
                    std::vector<std::string>& assumptions) const {
  NamedValues values;
  for (std::size_t r = 0; r < ranges_.size(); ++r) {
    const bool is_pinned = std::ranges::count(member.pinned, r) > 0;
    values.emplace_back(ranges_[r].name, (is_pinned ? member.middle : at).x[r]);
  }
  try {
    return make_plant(with_values(member.plant, values), outline_.sample_time, assumptions);
  } catch (const InputError& error) {
    if (member.is_constant) throw;
    throw InputError(Source{error.file(), error.line(), {}},
                     fmt::format("at {}: {}", describe_values(values), error.cause()));
  }
}

Scenario Box::scenario(const Case& at) const {
  const Member& member = members_[at.origin];
  std::vector<std::string> ignored;
  Scenario plant =
      member.is_constant || at == member.middle ? member.at_middle : built(member, at, ignored);
  plant.origin = at.origin;
  plant.at = values_of(at);
  plant.is_stand_in = std::ranges::any_of(
      member.pinned, [&](std::size_t r) { return at.x[r] != member.middle.x[r]; });
  if (!member.axes.empty() || plant.is_stand_in) plant.name += " at " + describe_values(plant.at);
  return plant;
}

Setup Box::setup_at(const NamedValues& point, std::vector<Scenario> plants) const {
  Problem problem = outline_;
  for (const std::size_t g : varying_goals_)
    problem.goals[g] = with_values(problem.goals[g], point);
  for (const Scenario& each : plants) {
    const Plant& plant = members_[each.origin].plant;
    problem.plants.push_back({.source = plant.source,
                              .input_names = plant.input_names,
                              .output_names = plant.output_names});
  }
  return make_setup(std::move(problem), std::move(plants), assumptions_);
}

Setup Box::on(Setup base, std::span<const Case> cases) const {
  std::vector<Scenario> given;
  base.points.clear();
  for (const Case& at : cases) {
    Scenario& plant = given.emplace_back(scenario(at));
    const NamedValues point = operating_point(at);
    plant.point = std::ranges::find(base.points, point) - base.points.begin();
    if (plant.point == base.points.size()) base.points.push_back(point);
  }
  base.plants.clear();
  const std::size_t openings = base.openings.size();
  for (std::size_t opening = 0; opening < openings; ++opening) {
    for (Scenario plant : given) {
      plant.opening = opening;
      plant.may_drift = opening > 0;
      plant.frame = (base.scheduled ? plant.point * openings : 0) + opening;
      base.plants.push_back(std::move(plant));
    }
  }
  base.frozen.clear();
  if (!goals_vary() || base.goals.empty()) return base;

  base.goals.resize(outline_.goals.size());
  base.copied_goals.clear();
  std::vector<Scenario> middles;
  for (const Member& member : members_) middles.push_back(scenario(member.middle));
  for (std::size_t point = 0; point < base.points.size(); ++point) {
    std::vector<LoopGoal> goals = setup_at(base.points[point], middles).goals;
    for (const std::size_t g : varying_goals_) {
      goals[g].point = point;
      goals[g].limit = base.goals[g].limit;
      goals[g].name = base.goals[g].name;
      if (point > 0) base.copied_goals.push_back(g);
      (point > 0 ? base.goals.emplace_back() : base.goals[g]) = std::move(goals[g]);
    }
  }
  return base;
}

}  // namespace loopwright::internal
