#include "verify/ranking.hpp"

#include <algorithm>
#include <array>

namespace loopwright {
namespace internal {

double limit_ratio(double value, double limit, bool is_minimum) {
  if (limit == 0) return std::max(is_minimum ? 1 - value : 1 + value, 0.0);
  if (std::isnan(value)) return lti::kInfinity;
  return is_minimum ? limit / std::max(value, 0.0) : value / limit;
}

double cost_of(const Verification& verification) {
  if (verification.maximized) return -std::log(*verification.maximized);
  return std::log(verification.gamma.value_or(verification.worst_ratio));
}

std::tuple<int, long, double> rank_of(const Verification& verification) {
  constexpr std::array kOrder{Status::kMet, Status::kUnmet, Status::kInconclusive,
                              Status::kUnstable};
  const auto failing = std::ranges::count_if(
      verification.plants,
      [](const PlantVerification& plant) { return !plant.stability.stable_if_extended; });
  const double figure =
      verification.status == Status::kMet ? cost_of(verification) : verification.worst_ratio;
  return {std::ranges::find(kOrder, verification.status) - kOrder.begin(), failing,
          std::isnan(figure) ? lti::kInfinity : figure};
}

}  // namespace internal

bool Result::is_better_than(const Result& other) const {
  const auto rank = [](const Result& result) {
    internal::Verification known{
        .status = result.status, .gamma = result.gamma, .maximized = result.maximized_value};
    const auto take = [&](double ratio) { known.worst_ratio = std::max(known.worst_ratio, ratio); };
    for (const GoalResult& goal : result.goals) {
      if (goal.limit) take(internal::limit_ratio(goal.value, *goal.limit, false));
    }
    for (const MarginResult& margin : result.margins)
      take(internal::limit_ratio(margin.value, margin.limit, true));
    for (const PlantResult& plant : result.plants)
      known.plants.emplace_back().stability.stable_if_extended = plant.stable;
    return internal::rank_of(known);
  };
  return rank(*this) < rank(other);
}

}  // namespace loopwright
