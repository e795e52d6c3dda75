#include "cascade.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace loopwright::app {
namespace {

/// The backward difference if sampled; else as fast as the data can vouch for.
double speed_filter(const ShortForm& form, const std::vector<Plant>& plants) {
  double filter = form.filter.value_or(0);
  if (filter > 0) return filter;
  if (form.sample_time) return 0.5 * *form.sample_time;
  for (const Plant& plant : plants) {
    const auto* data = std::get_if<FrequencyData>(&plant.model);
    if (data != nullptr && !data->frequency_rad_s.empty())
      filter = std::max(filter, 1 / data->frequency_rad_s.back());
  }
  if (form.filter || filter == 0)
    throw InputError(
        "the speed of --cascade needs a filter: give a positive --filter, or --sample-time");
  return filter;
}

}  // namespace

void make_cascade(const ShortForm& form, double ms, StatedProblem& stated) {
  if (form.n) throw InputError("--n belongs to a PID; the speed of --cascade takes --filter");
  Problem& problem = stated.problem;
  const Source source = problem.source;
  const double filter = speed_filter(form, stated.plants);
  ControllerStructure speed = *std::exchange(problem.controller, std::nullopt);
  speed.terms = "pi";
  speed.filter.reset();
  const ControllerStructure gain{.type = ControllerType::kGain, .source = source};
  const ControllerStructure derivative{
      .type = ControllerType::kExpression,
      .tf = {{Expression(fmt::format("s / ({}*s + 1)", filter), source)}},
      .source = source};
  problem.blocks = {{"position", {"r - y"}, {"demand"}, gain, {}, source},
                    {"derivative", {"y"}, {"velocity"}, derivative, {}, source},
                    {"speed", {"demand - velocity"}, {"u"}, speed, {}, source}};
  const Goal limit{.terms = {{Map::kS, {}, source}}, .max = ms, .source = source};
  problem.goals.push_back(limit);
  problem.goals.back().at = {"demand"};
  problem.goals.push_back(limit);
  problem.goals.back().at = {"velocity"};
  problem.goals.back().open = {"demand"};
  stated.assumptions.emplace_back(
      "The position loop, and the speed loop on its own, have the same limit on S as the whole.");
  if (form.filter) return;
  stated.assumptions.push_back(
      fmt::format("The speed is the derivative of the position with a filter of {:.4g} s; set it "
                  "with --filter.",
                  filter));
}

}  // namespace loopwright::app
