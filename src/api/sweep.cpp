#include "loopwright/sweep.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "loopwright/data.hpp"
#include "loopwright/loopwright.hpp"

namespace loopwright {
namespace {

using internal::require;

/// `prepare(problem, value, points)` makes the problem for the next value.
template <typename Value, typename Prepare>
std::vector<TradeOff::Point> tune_each(Problem problem, std::vector<Value> values,
                                       const Prepare& prepare) {
  require(!values.empty(), {}, "a sweep needs at least one value");
  require(problem.controller || !problem.blocks.empty(), problem.source,
          "a sweep needs a [controller] or [[block]]");
  std::ranges::sort(values);
  problem.plants = read_plant_files(std::move(problem.plants), problem.sample_time);
  std::vector<TradeOff::Point> points;
  for (const Value value : values) {
    Problem next = problem;
    prepare(next, value, points);
    points.push_back({static_cast<double>(value), tune(next)});
    if (problem.options.interrupted && problem.options.interrupted()) break;
  }
  return points;
}

}  // namespace

TradeOff sweep_limit(const Problem& problem, std::size_t goal, std::vector<double> limits) {
  require(goal < problem.goals.size(), problem.source,
          "the problem has {} goals, so it has no goal number {}", problem.goals.size(), goal + 1);
  require(problem.goals[goal].max.has_value(), problem.goals[goal].source,
          "this goal is soft; only a goal with a max can be swept");
  for (const double limit : limits) internal::require_positive(limit, {}, "each limit");
  const auto prepare = [&](Problem& next, double limit, const std::vector<TradeOff::Point>& done) {
    next.goals[goal].max = limit;
    if (done.empty() || done.back().result.status == Status::kUnstable) return;
    const auto start_from = [](const Controller& last, ControllerStructure& structure) {
      for (const auto& [name, value] : last.parameters) structure.parameters[name].start = value;
    };
    const Result& last = done.back().result;
    if (next.controller)
      start_from(last.blocks.empty() ? last.controller : last.blocks[0].controller,
                 *next.controller);
    for (std::size_t b = 0; b < next.blocks.size(); ++b) {
      Block& block = next.blocks[b];
      start_from(last.blocks[b].controller, block.structure);
      std::erase_if(block.structure.parameters, [&](const auto& each) {
        return block.same_as.contains(each.first) || each.first.find('.') != std::string::npos;
      });
    }
  };
  TradeOff trade_off{"", tune_each(problem, std::move(limits), prepare)};
  trade_off.setting = "max of " + trade_off.points.front().result.goals[goal].name;
  return trade_off;
}

TradeOff sweep_order(const Problem& problem, std::vector<int> orders) {
  const auto prepare = [](Problem& next, int order, const std::vector<TradeOff::Point>& /*done*/) {
    require(next.controller.has_value(), next.source, "only a [controller] has an order to sweep");
    ControllerStructure& structure = *next.controller;
    if (structure.type == ControllerType::kBasis && structure.laguerre) {
      structure.laguerre->order = order;
      return;
    }
    require(structure.type == ControllerType::kTransferFunction ||
                structure.type == ControllerType::kStateSpace,
            structure.source.at("type"),
            "only a tf, ss or Laguerre controller has an order to sweep");
    structure.order = {{order}};
  };
  return {"order", tune_each(problem, std::move(orders), prepare)};
}

}  // namespace loopwright
