#include <algorithm>

#include "api/result.hpp"
#include "base/require.hpp"
#include "loopwright/data.hpp"
#include "loopwright/loopwright.hpp"
#include "problem/box/scheduled.hpp"

namespace loopwright {

Controller controller_at(const Problem& problem, const Controller& controller,
                         const NamedValues& at) {
  if (!controller.schedule) return controller;
  for (const ScheduleLaw& law : controller.schedule->laws) std::ignore = law.value(at);
  const internal::Setup setup = internal::prepare(problem);
  const internal::Values theta = internal::scheduled_values(setup, controller, at);
  return setup.scheduled->describe(theta);
}

Problem listed_cases(Problem problem, const Result& result) {
  problem.plants = read_plant_files(std::move(problem.plants), problem.sample_time);
  if (!result.box) return problem;
  const std::vector<Plant> given = std::exchange(problem.plants, {});
  for (const PlantResult& each : result.plants) {
    internal::require(
        each.origin >= 0 && each.origin < std::ssize(given), {},
        "the result is not of this problem; check its controller on the problem first");
    Plant& plant = problem.plants.emplace_back(given[each.origin]);
    plant.name = each.name;
    plant.at = each.at;
    for (const Range& range : problem.operating) {
      if (std::ranges::count(plant.at, range.name, &NamedValues::value_type::first) == 0)
        plant.at.emplace_back(range.name, 0.5 * (range.min + range.max));
    }
  }
  return problem;
}

}  // namespace loopwright
