#include "numeric/distances.hpp"

#include <algorithm>

#include "numeric/lanes.hpp"

namespace loopwright::lti {

PointSet::PointSet(std::span<const Complex> points) {
  constexpr std::size_t kWorthPacking = 32;
  if (points.size() >= kWorthPacking) packs_.resize(points.size() / kLanes);
  for (std::size_t k = 0; k < packs_.size() * kLanes; ++k) {
    packs_[k / kLanes].re[k % kLanes] = points[k].real();
    packs_[k / kLanes].im[k % kLanes] = points[k].imag();
  }
  const std::span<const Complex> rest = points.subspan(packs_.size() * kLanes);
  rest_.assign(rest.begin(), rest.end());
}

PointSet::Distances PointSet::from(Complex x, double least) const {
  Distances found;
  for (const Complex point : rest_) {
    const double distance = std::max(magnitude(x - point), least);
    found.nearest = std::min(found.nearest, distance);
    found.reciprocal_sum += 1 / distance;
  }
  if (packs_.empty()) return found;
  Lanes parts{};
  vectorised([&]<class W>() {
    using V = typename W::V;
    const W at = W::all(x);
    const auto floor = V::all(least);
    for (int lane = 0; lane < kLanes; lane += W::kSize) {
      auto nearest = V::all(std::numeric_limits<double>::max());
      auto sum = V::all(0);
      for (const Lanes& pack : packs_) {
        auto distance = V::sqrt((at - W::load(pack, lane)).square());
        distance = V::choose(V::negative(distance - floor), floor, distance);
        nearest = V::choose(V::negative(distance - nearest), distance, nearest);
        sum = sum + 1 / distance;
      }
      W{nearest, sum}.store(parts, lane);
    }
  });
  for (int lane = 0; lane < kLanes; ++lane) {
    found.nearest = std::min(found.nearest, parts.re[lane]);
    found.reciprocal_sum += parts.im[lane];
  }
  return found;
}

}  // namespace loopwright::lti
