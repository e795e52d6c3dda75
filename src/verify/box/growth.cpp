#include "verify/box/growth.hpp"

#include <algorithm>
#include <set>

#include "problem/box/places.hpp"

namespace loopwright::internal {
namespace {

constexpr double kLargestGrowth = 10;
/// Stability may come back further out, so a ray is walked in steps of this ratio.
constexpr double kGrowthStep = 1.3;
constexpr double kGrowthTolerance = 0.003;
constexpr std::size_t kGrowthCorners = 16;
constexpr int kTurningSweeps = 4;

/// A direction has each axis from -1 to 1. Operating variables stay within their ranges.
using Direction = std::vector<double>;

class Rays {
 public:
  Rays(const Survey& survey, std::size_t origin, double limit)
      : survey_(&survey), box_(&survey.box()), origin_(origin), growth_(limit) {}

  [[nodiscard]] double growth() const { return growth_; }
  [[nodiscard]] const std::optional<Direction>& worst() const { return worst_; }

  [[nodiscard]] Direction towards(const Case& at) const {
    Direction direction;
    for (const std::size_t r : box_->axes(origin_)) {
      const Range& range = box_->ranges()[r];
      direction.push_back((2 * at.x[r] - range.min - range.max) / (range.max - range.min));
    }
    return direction;
  }

  [[nodiscard]] Case at(const Direction& direction, double growth) const {
    Case place = box_->middle(origin_);
    for (std::size_t k = 0; k < direction.size(); ++k) {
      const std::size_t r = box_->axes(origin_)[k];
      const Range& range = box_->ranges()[r];
      const double share = 0.5 + 0.5 * direction[k] * (box_->is_operating(r) ? 1 : growth);
      place.x[r] = std::lerp(range.min, range.max, share);
    }
    return place;
  }

  /// Walks out from `stable` if `walks`; else only looks just inside the least growth so far.
  bool follow(Direction direction, double stable, bool walks) {
    double longest = 0;
    const auto is_uncertain = [&](std::size_t k) {
      return !box_->is_operating(box_->axes(origin_)[k]);
    };
    for (std::size_t k = 0; k < direction.size(); ++k)
      longest = std::max(longest, is_uncertain(k) ? std::abs(direction[k]) : 0);
    if (longest == 0) return false;
    for (std::size_t k = 0; k < direction.size(); ++k)
      direction[k] /= is_uncertain(k) ? longest : 1;
    if (!tried_.insert(direction).second) return false;
    const double end = growth_ * (1 - 2 * kGrowthTolerance);
    double unstable = end;
    for (; stable < end; stable = unstable) {
      unstable = walks ? std::min(std::max(stable * kGrowthStep, 0.1), end) : end;
      if (survey_->fails_at(at(direction, unstable))) break;
    }
    if (stable >= end) return false;
    while (unstable - stable > kGrowthTolerance * std::max(unstable, 0.01)) {
      const double middle = 0.5 * (stable + unstable);
      (survey_->fails_at(at(direction, middle)) ? unstable : stable) = middle;
    }
    growth_ = unstable;
    worst_ = std::move(direction);
    return true;
  }

 private:
  const Survey* survey_;
  const Box* box_;
  std::size_t origin_;
  double growth_;
  std::optional<Direction> worst_;
  std::set<Direction> tried_;
};

void search_rays(const Survey& survey, std::size_t origin, Rays& rays) {
  const Places places(survey.box(), origin);
  const double stable = survey.has_failure() ? 0 : 1;
  for (std::size_t figure = survey.sensitivity() + 1; figure-- > 0;) {
    for (const Case& at : survey.leaders(figure, 3, 0.3, -lti::kInfinity, origin))
      rays.follow(rays.towards(at), stable, true);
  }
  const bool is_small = places.size() <= 4;
  for (const Case& corner : places.corners(is_small ? kGrowthCorners : 2))
    rays.follow(rays.towards(corner), stable, true);
  // Among many ranges, one alone is hardly the nearest way out.
  for (std::size_t k = 0; k < 2 * places.size() && (is_small || !rays.worst()); ++k) {
    Direction axis(places.size(), 0.0);
    axis[k / 2] = k % 2 == 0 ? 1 : -1;
    rays.follow(axis, stable, !rays.worst());
  }
  bool has_turned = rays.worst().has_value();
  for (int sweep = 0; sweep < kTurningSweeps && std::exchange(has_turned, false); ++sweep) {
    for (std::size_t k = 0; k < places.size(); ++k) {
      const double now = (*rays.worst())[k];
      for (const double value : {-1.0, 1.0, now - 0.25, now + 0.25}) {
        Direction turned = *rays.worst();
        turned[k] = std::clamp(value, -1.0, 1.0);
        has_turned = rays.follow(std::move(turned), stable, false) || has_turned;
      }
    }
  }
}

}  // namespace

void find_growth(const Survey& survey, BoxResult& result) {
  const Box& box = survey.box();
  for (std::size_t origin = 0; origin < box.plants(); ++origin) {
    if (box.axes(origin).empty() || box.is_operating(box.axes(origin).front())) continue;
    result.searched_growth = kLargestGrowth;
    if (survey.trials().at(box.middle(origin)).fails) {
      result.growth = 0;
      result.lost_at = box.values_of(box.middle(origin));
      return;
    }
    Rays rays(survey, origin, result.growth.value_or(kLargestGrowth));
    search_rays(survey, origin, rays);
    if (!rays.worst()) continue;
    result.growth = rays.growth();
    result.lost_at = box.values_of(rays.at(*rays.worst(), rays.growth()));
  }
}

}  // namespace loopwright::internal
