#include "verify/batches.hpp"

#include <algorithm>

namespace loopwright::internal {

std::span<const Batch> Batches::along(const std::vector<double>& w) {
  if (w == w_) return batches_;
  w_ = w;
  batches_.clear();
  const Scenario& plant = setup_->plants.front();
  const int entries = plant.generalised
                          ? plant.generalised->whole.outputs() * plant.generalised->whole.inputs()
                          : plant.outputs() * plant.inputs();
  const std::size_t length = std::size_t{lti::kLanes} * std::max(48 / entries, 2);
  for (std::size_t first = 0; first < w.size(); first += length) {
    Batch& batch = batches_.emplace_back();
    batch.first = first;
    batch.points = {std::span(w).subspan(first, std::min(length, w.size() - first)),
                    setup_->sample_time};
    batch.controller = controller_->sample(batch.points);
    for (const LoopGoal& goal : setup_->goals) {
      batch.weights.push_back(goal.weights(batch.points));
    }
  }
  return batches_;
}

}  // namespace loopwright::internal
