#include "methods/slow_filter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "methods/methods.hpp"

namespace loopwright::internal {
namespace {

/// The filter's time constant times a frequency.
constexpr double kFirstLimit = 3;  ///< With the slowest feature.
constexpr double kLag = 2;         ///< With the crossover: above this, it is no filter.
constexpr double kLimit = 0.3;     ///< With the crossover, once it has turned into a lag.

/// Unset unless it is tuned for the integral gain, and the user has left its upper end open.
std::optional<std::size_t> open_filter(const Task& task) {
  const ControllerStructure& given = task.structure->description();
  if (task.setup.maximize != Maximize::kIntegralGain || given.type != ControllerType::kPid)
    return {};
  const auto setting = given.parameters.find("filter");
  if (setting != given.parameters.end() && (setting->second.max || setting->second.start))
    return {};
  const std::vector<ParameterSpec>& specs = task.structure->parameters();
  const auto spec = std::ranges::find(specs, "filter", &ParameterSpec::name);
  if (spec == specs.end() || spec->fixed) return {};
  return spec - specs.begin();
}

Proposal run_with_filter_under(const Task& task, double limit) {
  ControllerStructure limited = task.structure->description();
  limited.parameters["filter"].max = limit;
  return run_method({task.setup, make_structure(limited, task.setup), task.options, task.session});
}

}  // namespace

Proposal run_without_slow_filter(const Task& task) {
  const std::optional<std::size_t> filter = open_filter(task);
  if (!filter) return run_method(task);
  const double least = 2 * task.structure->parameters()[*filter].min;
  const auto is_at = [&](const Proposal& proposal, double limit) {
    return proposal.theta[*filter] > 0.99 * limit;
  };

  const double first_limit = std::max(kFirstLimit / task.setup.band.from, least);
  Proposal first = run_with_filter_under(task, first_limit);
  if (!first.met()) return is_at(first, first_limit) ? run_method(task) : first;
  first.verification = judge(task, first.theta, Detail::kFull).verification;
  const double crossover = first.verification.plants.front().result.bandwidth_rad_s.value_or(0);
  const bool is_lag = is_at(first, first_limit) || first.theta[*filter] * crossover > kLag;
  if (!is_lag || !(crossover > 0) || task.session.stopped()) return first;

  const double limit = std::max(kLimit / crossover, least);
  Proposal second = run_with_filter_under(task, limit);
  if (!second.met()) return first;
  if (is_at(second, limit)) {
    second.warnings.push_back(fmt::format(
        "filter is held to {:.4g} s, above the crossover in frequency. A slower one would inflate "
        "the integral gain without rejecting loads better; give filter a max to allow it.",
        limit));
  }
  return second;
}

}  // namespace loopwright::internal
