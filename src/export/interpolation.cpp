#include "export/interpolation.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "base/require.hpp"
#include "numeric/dense.hpp"
#include "problem/box/places.hpp"

namespace loopwright::exporting {
namespace {

/// Against the largest value of a constant, a coefficient under this is the fit's rounding error.
double negligible_share(const Program& program) { return program.single_precision ? 3e-7 : 1e-12; }

template <typename Use>
void for_each_sum(Program& program, const Use& use) {
  for (Assignment& step : program.body) use(step.sum);
  for (State& state : program.states) use(state.update);
}

bool has_same_statements(const Program& a, const Program& b) {
  const auto name = &std::pair<std::string, double>::first;
  return std::ranges::equal(a.constants, b.constants, {}, name, name) &&
         std::ranges::equal(a.body, b.body, {}, &Assignment::sum, &Assignment::sum) &&
         std::ranges::equal(a.states, b.states, {}, &State::update, &State::update);
}

/// Takes out the factors 0, 1 and -1.
void simplify(Program& program, const std::map<std::string, double>& plain) {
  for_each_sum(program, [&](Sum& sum) {
    std::erase_if(sum, [&](const Term& term) {
      return plain.contains(term.constant) && plain.at(term.constant) == 0;
    });
    for (Term& term : sum) {
      if (plain.contains(term.constant))
        term = {"", term.signal, term.negative != (plain.at(term.constant) < 0)};
    }
  });
}

/// The velocity form: only a change of its signals moves the sum. What the new coefficients would
/// have made of the last sample's signals is taken back through the buffer's state.
void add_buffer(Program& program, const Buffer& buffer, const std::set<std::string>& changing,
                std::vector<Assignment>& opening) {
  const auto step = std::ranges::find(program.body, buffer.sum, &Assignment::target);
  if (step == program.body.end()) return;
  Sum jump;
  std::vector<State> remembered;
  for (const Term& term : step->sum) {
    if (!changing.contains(term.constant)) continue;
    const std::string signal = term.constant + "_input";
    remembered.push_back({term.constant + "_last", {{"", term.constant}}, true});
    remembered.push_back({signal, {{"", term.signal}}, true});
    opening.push_back(
        {term.constant + "_fall", {{"", term.constant + "_last"}, {"", term.constant, true}}});
    jump.push_back({term.constant + "_fall", signal, term.negative});
  }
  if (jump.empty()) return;
  const std::string& x = buffer.state;
  for_each_sum(program, [&](Sum& sum) {
    for (Term& term : sum) term.signal = term.signal == x ? x + "_now" : term.signal;
  });
  opening.push_back({x + "_jump", std::move(jump)});
  opening.push_back({x + "_now", {{"", x}, {"", x + "_jump"}}});
  std::ranges::find(program.states, x, &State::name)->update.push_back({"", x + "_jump"});
  program.states.insert(program.states.end(), remembered.begin(), remembered.end());
}

}  // namespace

std::vector<double> ScheduleBasis::Axis::functions(double value) const {
  std::vector<double> all{1};
  for (std::size_t k = 1; k < stops.size(); ++k) {
    const double ramp =
        std::clamp((2 * value - stops[k] - stops[k - 1]) / (stops[k] - stops[k - 1]), -1.0, 1.0);
    for (int power = 1; power <= degree; ++power) all.push_back(std::pow(ramp, power));
  }
  return all;
}

std::vector<std::string> ScheduleBasis::Axis::write(Program& program, int index) const {
  std::vector<std::string> names{""};
  for (std::size_t k = 1; k < stops.size(); ++k) {
    const std::string ramp = fmt::format("ramp{}_{}", index + 1, k);
    program.define(ramp + "_middle", std::midpoint(stops[k - 1], stops[k]));
    program.define(ramp + "_slope", 2 / (stops[k] - stops[k - 1]));
    program.assign(ramp + "_from", {{"", numbered("p", index)}, {"", ramp + "_middle", true}});
    program.body.push_back({ramp, {{ramp + "_slope", ramp + "_from"}}, "ramp_foot", "ramp_top"});
    names.push_back(ramp);
    for (int power = 2; power <= degree; ++power) {
      program.assign(fmt::format("{}_power{}", ramp, power), {{names.back(), ramp}});
      names.push_back(program.body.back().target);
    }
  }
  return names;
}

ScheduleBasis::ScheduleBasis(const GainSchedule& schedule, int extra) {
  for (const std::string& name : schedule.on) {
    std::set<double> stops;
    int degree = 1;
    for (const ScheduleLaw& law : schedule.laws) {
      for (const ScheduleAxis& own : law.axes) {
        if (own.name != name) continue;
        stops.insert({own.min, own.max});
        stops.insert(own.breakpoints.begin(), own.breakpoints.end());
        degree = std::max(degree, own.degree);
      }
    }
    internal::require(stops.size() > 1, {}, "no law of the schedule has a range of '{}'", name);
    Axis& axis = axes_.emplace_back(Axis{name, {stops.begin(), stops.end()}, degree + extra});
    axis.nodes = {axis.stops.front()};
    for (std::size_t k = 1; k < axis.stops.size(); ++k) {
      for (int step = 1; step <= axis.degree; ++step) {
        const double share = 0.5 - 0.5 * std::cos(lti::kPi * step / axis.degree);
        axis.nodes.push_back(std::lerp(axis.stops[k - 1], axis.stops[k], share));
      }
    }
    const auto count = std::ssize(axis.nodes);
    lti::MatrixXd values(count, count);
    for (int i = 0; i < count; ++i) {
      const std::vector<double> row = axis.functions(axis.nodes[i]);
      for (int j = 0; j < count; ++j) values(i, j) = row[j];
    }
    axis.inverse = lti::solve(values, lti::MatrixXd::Identity(count, count));
  }
}

std::size_t ScheduleBasis::size() const {
  std::size_t count = 1;
  for (const Axis& axis : axes_) count *= axis.nodes.size();
  return count;
}

std::vector<NamedValues> ScheduleBasis::grid(const std::vector<std::vector<double>>& lists) const {
  std::vector<NamedValues> points;
  for (const std::vector<double>& place : internal::product_of(lists)) {
    NamedValues& point = points.emplace_back();
    for (std::size_t k = 0; k < axes_.size(); ++k) point.emplace_back(axes_[k].name, place[k]);
  }
  return points;
}

std::vector<NamedValues> ScheduleBasis::nodes() const {
  std::vector<std::vector<double>> lists;
  for (const Axis& axis : axes_) lists.push_back(axis.nodes);
  return grid(lists);
}

std::vector<NamedValues> ScheduleBasis::between_nodes() const {
  std::vector<std::vector<double>> lists;
  for (const Axis& axis : axes_) {
    std::vector<double>& middles = lists.emplace_back();
    for (std::size_t k = 1; k < axis.nodes.size(); ++k)
      middles.push_back(std::midpoint(axis.nodes[k - 1], axis.nodes[k]));
  }
  return grid(lists);
}

std::vector<double> ScheduleBasis::fit(std::vector<double> values) const {
  auto stride = std::ssize(values);
  for (const Axis& axis : axes_) {
    const auto count = std::ssize(axis.nodes);
    stride /= count;
    std::vector<double> fitted(values.size(), 0.0);
    for (std::ptrdiff_t k = 0; k < std::ssize(values); ++k) {
      const std::ptrdiff_t own = k / stride % count;
      for (std::ptrdiff_t j = 0; j < count; ++j)
        fitted[k] += axis.inverse(own, j) * values[k + (j - own) * stride];
    }
    values = std::move(fitted);
  }
  return values;
}

std::vector<double> ScheduleBasis::functions(const NamedValues& at) const {
  std::vector<double> all{1};
  for (const Axis& axis : axes_) {
    const auto given = std::ranges::find(at, axis.name, &NamedValues::value_type::first);
    internal::require(given != at.end(), {},
                      "the schedule is on '{}', which the problem's controller does not follow",
                      axis.name);
    const std::vector<double> own = axis.functions(given->second);
    for (const double earlier : std::exchange(all, {})) {
      for (const double factor : own) all.push_back(earlier * factor);
    }
  }
  return all;
}

std::vector<std::string> ScheduleBasis::write(Program& program) const {
  program.define("ramp_foot", -1);
  program.define("ramp_top", 1);
  program.describe("The operating point, as ramps that stop at the ends of the schedule's pieces.");
  std::vector<std::string> all{""};
  for (int index = 0; const Axis& axis : axes_) {
    const std::vector<std::string> own = axis.write(program, index++);
    for (const std::string& earlier : std::exchange(all, {})) {
      for (const std::string& factor : own) {
        if (earlier.empty() || factor.empty()) {
          all.push_back(earlier + factor);
          continue;
        }
        program.assign(fmt::format("ramps{}_{}", index, all.size()), {{earlier, factor}});
        all.push_back(program.body.back().target);
      }
    }
  }
  program.variables = static_cast<int>(axes_.size());
  return all;
}

InterpolatedProgram::InterpolatedProgram(ScheduleBasis basis, const std::vector<Program>& at_nodes)
    : basis_(std::move(basis)), pattern_(at_nodes[at_nodes.size() / 2]) {
  internal::require(
      std::ranges::all_of(at_nodes,
                          [&](const Program& each) { return has_same_statements(each, pattern_); }),
      {},
      "the controller changes its form along the schedule, so no one program holds it; bound its "
      "parameters away from where a pole reaches 0");
  std::map<std::string, double> plain;
  for (std::size_t k = 0; k < pattern_.constants.size(); ++k) {
    std::vector<double> values;
    for (const Program& each : at_nodes) values.push_back(each.constants[k].second);
    const auto [low, high] = std::ranges::minmax(values);
    const double negligible = negligible_share(pattern_) * std::max(-low, high);
    const auto& [name, value] = pattern_.constants[k];
    if (high - low <= negligible) {
      if (value == 0 || std::abs(value) == 1) plain[name] = value;
      continue;
    }
    laws_.push_back({name, basis_.fit(std::move(values)), low, high});
    for (double& coefficient : laws_.back().coefficients)
      coefficient = std::abs(coefficient) <= negligible ? 0 : pattern_.rounded(name, coefficient);
  }
  simplify(pattern_, plain);
  pattern_.prune();
}

Program InterpolatedProgram::at(const NamedValues& point) const {
  Program frozen = pattern_;
  const std::vector<double> functions = basis_.functions(point);
  std::map<std::string, double> values;
  for (const Law& law : laws_)
    values[law.name] =
        std::inner_product(functions.begin(), functions.end(), law.coefficients.begin(), 0.0);
  for (auto& [name, value] : frozen.constants) {
    if (values.contains(name)) value = values.at(name);
  }
  return frozen;
}

Program InterpolatedProgram::written() const {
  Program program = pattern_;
  std::set<std::string> changing;
  for (const Law& law : laws_) changing.insert(law.name);
  std::erase_if(program.constants, [&](const auto& each) { return changing.contains(each.first); });
  std::vector<Assignment> jumps;
  for (const Buffer& buffer : pattern_.buffers) add_buffer(program, buffer, changing, jumps);
  if (!jumps.empty())
    jumps.front().comment =
        "No bump: a state takes back what the change of coefficients would add.";

  std::vector<Assignment> rest = std::exchange(program.body, {});
  if (rest.front().comment.empty()) rest.front().comment = "The controller.";
  const std::vector<std::string> functions = basis_.write(program);
  program.describe("The coefficients at this operating point.");
  for (const auto& [name, coefficients, low, high] : laws_) {
    Sum sum;
    for (std::size_t k = 0; k < coefficients.size(); ++k) {
      if (coefficients[k] == 0) continue;
      const std::string coefficient = fmt::format("{}_law{}", name, k);
      program.define(coefficient, coefficients[k]);
      sum.push_back(k == 0 ? Term{"", coefficient} : Term{coefficient, functions[k]});
    }
    program.assign(name, std::move(sum));
    if (!program.rough.contains(name)) continue;
    program.define(program.body.back().low = name + "_least", low);
    program.define(program.body.back().high = name + "_most", high);
  }
  for (const std::vector<Assignment>* steps : {&jumps, &rest})
    program.body.insert(program.body.end(), steps->begin(), steps->end());
  program.prune();
  return program;
}

}  // namespace loopwright::exporting
