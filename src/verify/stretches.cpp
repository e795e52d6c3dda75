#include "verify/stretches.hpp"

#include <algorithm>

namespace loopwright::internal {

std::span<const Stretch> Stretches::along(const std::vector<double>& w) {
  if (w == w_) return stretches_;
  w_ = w;
  stretches_.clear();
  const LoopPlant& plant = setup_->plants.front();
  const int entries = plant.generalised
                          ? plant.generalised->whole.outputs() * plant.generalised->whole.inputs()
                          : plant.outputs() * plant.inputs();
  const std::size_t length = std::size_t{lti::kLanes} * std::max(48 / entries, 2);
  for (std::size_t first = 0; first < w.size(); first += length) {
    Stretch& stretch = stretches_.emplace_back();
    stretch.first = first;
    stretch.points = {std::span(w).subspan(first, std::min(length, w.size() - first)),
                      setup_->sample_time};
    stretch.controller = controller_->sample(stretch.points);
    for (const LoopGoal& goal : setup_->goals) {
      stretch.weights.push_back(goal.weights(stretch.points));
    }
  }
  return stretches_;
}

}  // namespace loopwright::internal
