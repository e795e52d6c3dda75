#include <algorithm>
#include <numeric>

#include "base/require.hpp"
#include "loopwright/limits.hpp"
#include "loopwright/varying.hpp"

namespace loopwright {

using internal::require;

std::vector<double> ScheduleAxis::basis(double value) const {
  require(min < max && degree >= 0 && degree <= limits::kScheduleDegree, {},
          "the schedule on '{}' needs min < max, and a degree from 0 to {}", name,
          limits::kScheduleDegree);
  require(!std::isnan(value), {}, "'{}' is not a number", name);
  value = std::clamp(value, min, max);
  if (breakpoints.empty()) {
    // De Casteljau's recurrence.
    const double x = (value - min) / (max - min);
    std::vector<double> functions(degree + 1);
    functions[0] = 1;
    for (int n = 1; n <= degree; ++n) {
      for (int i = n; i >= 0; --i)
        functions[i] = (1 - x) * functions[i] + (i > 0 ? x * functions[i - 1] : 0);
    }
    return functions;
  }
  require(breakpoints.front() == min && breakpoints.back() == max &&
              std::ranges::adjacent_find(breakpoints, std::greater_equal()) == breakpoints.end(),
          {}, "the breakpoints of '{}' must rise from its min to its max", name);
  const auto above = static_cast<std::size_t>(
      std::lower_bound(breakpoints.begin() + 1, breakpoints.end(), value) - breakpoints.begin());
  std::vector<double> functions(breakpoints.size());
  functions[above] =
      (value - breakpoints[above - 1]) / (breakpoints[above] - breakpoints[above - 1]);
  functions[above - 1] = 1 - functions[above];
  return functions;
}

std::vector<double> ScheduleLaw::weights(const NamedValues& at) const {
  std::vector<double> products{1};
  for (const ScheduleAxis& axis : axes) {
    const auto found = std::ranges::find(at, axis.name, &NamedValues::value_type::first);
    require(found != at.end(), {}, "the schedule needs a value of the operating variable '{}'",
            axis.name);
    const std::vector<double> functions = axis.basis(found->second);
    require(products.size() * functions.size() <= limits::kParameters, {},
            "the schedule of {} has more than {} coefficients", parameter, limits::kParameters);
    std::vector<double> next;
    for (const double product : products) {
      for (const double function : functions) next.push_back(product * function);
    }
    products = std::move(next);
  }
  return products;
}

double ScheduleLaw::value(const NamedValues& at) const {
  const std::vector<double> shares = weights(at);
  require(shares.size() == coefficients.size(), {},
          "the schedule of {} needs {} coefficients, not {}", parameter, shares.size(),
          coefficients.size());
  return std::inner_product(shares.begin(), shares.end(), coefficients.begin(), 0.0);
}

}  // namespace loopwright
