#include "sweep_command.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "base/system/numbers.hpp"
#include "loopwright/io.hpp"
#include "loopwright/sweep.hpp"
#include "output.hpp"
#include "terminal.hpp"

namespace loopwright::app {
namespace {

constexpr double kMostPoints = 1000;

/// "1.4,1.6,2", or "from:to:step" with a step of 1 if that is left out.
std::vector<double> parse_values(const std::string& text, const std::string& option) {
  const auto refuse = [&] {
    throw InputError(option + " takes numbers as a,b,c or from:to:step, at most 1000, not '" +
                     text + "'");
  };
  const bool is_range = text.find(':') != std::string::npos;
  std::vector<double> values;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, is_range ? ':' : ',');) {
    const char* const last = part.data() + part.size();
    const auto [end, error] = os::from_chars(part.data(), last, values.emplace_back());
    if (error != std::errc() || end != last || !std::isfinite(values.back())) refuse();
  }
  if (!is_range) return values;
  if (values.size() == 2) values.push_back(1);
  if (values.size() != 3) refuse();
  const double steps = (values[1] - values[0]) / values[2] + 1e-9;
  if (!(steps >= 0 && steps < kMostPoints)) refuse();
  std::vector<double> range;
  for (int k = 0; k <= static_cast<int>(steps); ++k) range.push_back(values[0] + k * values[2]);
  return range;
}

std::size_t find_goal(const Problem& problem, const std::optional<std::string>& wanted) {
  std::vector<std::size_t> matches;
  for (std::size_t g = 0; g < problem.goals.size(); ++g) {
    const Goal& goal = problem.goals[g];
    const bool is_on = goal.max && goal.terms.size() == 1 && to_string(goal.terms[0].on) == wanted;
    if (wanted ? *wanted == std::to_string(g + 1) || *wanted == goal.name || is_on
               : goal.max.has_value()) {
      matches.push_back(g);
    }
  }
  if (matches.size() == 1) return matches[0];
  throw InputError(
      "--goal must pick one goal that has a max: by its number from 1, its name, or its map");
}

TradeOff sweep(const Problem& problem, const SweepArguments& arguments) {
  if (arguments.limits) {
    return sweep_limit(problem, find_goal(problem, arguments.goal),
                       parse_values(*arguments.limits, "--limits"));
  }
  std::vector<int> orders;
  for (const double order : parse_values(*arguments.orders, "--orders")) {
    if (order != std::round(order) || std::abs(order) > kMostPoints)
      throw InputError("--orders takes whole numbers");
    orders.push_back(static_cast<int>(order));
  }
  return sweep_order(problem, std::move(orders));
}

}  // namespace

int run_sweep(const SweepArguments& arguments) {
  if (arguments.limits.has_value() == arguments.orders.has_value()) {
    throw InputError("give either --limits or --orders; see --help");
  }
  const OutputArguments& output = arguments.tune.output;
  Problem problem = problem_to_tune(arguments.tune.input, arguments.tune.short_form).problem;
  override_options(arguments.tune, problem.options);
  std::vector<std::string> used{arguments.tune.input};
  if (arguments.plot) {
    if (!arguments.plot->ends_with(".svg"))
      throw InputError("--plot writes SVG, so the name must end in .svg");
    require_free(*arguments.plot, used);
    used.push_back(*arguments.plot);
  }
  if (output.json && output.json->ends_with(".svg"))
    throw InputError("--json must not name an .svg file");
  prepare_output(output, problem, used);

  TradeOff trade_off;
  {
    ProgressLine line;
    problem.options.interrupted = catch_interrupt();
    if (!output.quiet) problem.options.progress = [&line](const Progress& now) { line.show(now); };
    trade_off = sweep(problem, arguments);
  }
  const bool printed = output.quiet || print(summary(trade_off), is_standard_output(output.json));
  for (const auto& path : {output.json, arguments.plot}) {
    if (path) save_trade_off(trade_off, *path);
  }
  if (!printed) throw InputError("cannot write the summary");
  const auto is_met = [](const TradeOff::Point& point) {
    return point.result.status == Status::kMet;
  };
  return std::ranges::any_of(trade_off.points, is_met) ? kExitMet : kExitNotMet;
}

}  // namespace loopwright::app
