#include "methods/lmi/samples.hpp"

#include <algorithm>

namespace loopwright::internal::lmi {
namespace {

constexpr int kMemory = 8;        ///< Iterations for which an idle peak is kept.
constexpr double kNearTop = 0.8;  ///< Lower peaks are not kept.
constexpr double kActive = 0.99;  ///< Higher peaks are expected to bind.

}  // namespace

CMatrix Sample::change(ValuesView x) const {
  CMatrix sum(basis.back().K.rows(), basis.back().K.cols());
  for (std::size_t k = 0; k < x.size(); ++k) {
    for (int entry = 0; entry < sum.size(); ++entry) sum[entry] += x[k] * basis[k].K[entry];
  }
  return sum;
}

Samples::Samples(const Task& task, const convex::LinearBasis& basis, int points)
    : WorkingSet(task.setup), basis_(&basis), plants_(task.setup.plants.size()) {
  for (std::size_t k = 0; k < plants_.size(); ++k) {
    const Scenario& plant = setup_->plants[k];
    const std::vector<double> grid = design_frequencies(task, plant, points);
    if (plant.data) {
      for (const std::size_t kept : thinned(*plant.data, points))
        at(k, grid[kept]).permanent = true;
      at(k, grid.back()).ends_data = !plant.data->reaches_nyquist();
    } else {
      for (const double w : grid) at(k, w).permanent = true;
    }
  }
}

Sample& Samples::at(std::size_t plant, double w) {
  const auto [place, is_new] = plants_[plant].try_emplace(w);
  Sample& sample = place->second;
  if (!is_new) return sample;
  const Point point = setup_->point(w);
  sample.plant = setup_->plants[plant].sample(point);
  sample.basis = basis_->at(point);
  for (const LoopGoal& goal : setup_->goals) {
    sample.weights.push_back(goal.band.contains(w) ? goal.weights(point) : std::vector<CMatrix>());
  }
  sample.last_active.assign(setup_->goals.size() + 1, -kMemory);
  return sample;
}

bool Samples::absorb(const Verification& verification, int iteration) {
  iteration_ = iteration;
  Promise promise;
  for (const GoalResult& goal : verification.goals) promise.peaks.push_back(kNearTop * goal.value);
  return WorkingSet::absorb(verification, promise);
}

bool Samples::add_witness(std::size_t plant, const Witness& witness) {
  if (!witness.goal) return false;
  const bool is_new = !plants_[plant].contains(witness.w);
  int& last = at(plant, witness.w).last_active[*witness.goal];
  last =
      std::max(last, witness.excess >= std::log(kActive / kNearTop) ? iteration_ : iteration_ - 2);
  return is_new;
}

void Samples::forget(int iteration) {
  for (std::map<double, Sample>& samples : plants_) {
    std::erase_if(samples, [&](const auto& entry) {
      const Sample& sample = entry.second;
      return !sample.permanent && std::ranges::max(sample.last_active) < iteration - kMemory;
    });
  }
}

}  // namespace loopwright::internal::lmi
