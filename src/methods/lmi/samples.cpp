#include "methods/lmi/samples.hpp"

#include <algorithm>

namespace loopwright::internal::lmi {
namespace {

constexpr int kMemory = 8;        ///< Iterations for which an idle peak is kept.
constexpr double kNearTop = 0.8;  ///< Lower peaks are not kept.
constexpr double kActive = 0.99;  ///< Higher peaks are expected to bind.

/// About `points` log-spaced ones of these rising frequencies, with both ends.
std::vector<double> thinned(const std::vector<double>& all, int points) {
  if (std::cmp_less_equal(all.size(), points)) return all;
  const double ratio = std::pow(all.back() / (all[0] > 0 ? all[0] : all[1]), 1.0 / points);
  std::vector<double> kept;
  for (const double w : all) {
    if (kept.empty() || w >= ratio * kept.back() || w == all.back()) kept.push_back(w);
  }
  return kept;
}

}  // namespace

CMatrix Sample::change(ValuesView x) const {
  CMatrix sum(basis.back().K.rows(), basis.back().K.cols());
  for (std::size_t k = 0; k < x.size(); ++k) {
    for (int entry = 0; entry < sum.size(); ++entry) sum[entry] += x[k] * basis[k].K[entry];
  }
  return sum;
}

Samples::Samples(const Task& task, const convex::LinearBasis& basis, int points)
    : setup_(&task.setup), basis_(&basis), plants_(task.setup.plants.size()) {
  const double nyquist = lti::nyquist_frequency(setup_->sample_time);
  for (std::size_t k = 0; k < plants_.size(); ++k) {
    const Scenario& plant = setup_->plants[k];
    const std::vector<double> grid = convex::design_frequencies(task, plant, points);
    for (const double w : plant.data ? thinned(grid, points) : grid) at(k, w).permanent = true;
    if (plant.data) at(k, grid.back()).ends_data = grid.back() < 0.99 * nyquist;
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
  bool grew = false;
  for (std::size_t k = 0; k < verification.plants.size(); ++k) {
    const std::size_t before = plants_[k].size();
    const std::vector<std::vector<Peak>>& peaks = verification.plants[k].peaks;
    for (std::size_t goal = 0; goal < peaks.size(); ++goal) {
      const double top = verification.goals[goal].value;
      for (const Peak& peak : peaks[goal]) {
        if (!(peak.value >= kNearTop * top)) continue;
        int& last = at(k, peak.frequency).last_active[goal];
        last = std::max(last, peak.value >= kActive * top ? iteration : iteration - 2);
      }
    }
    grew = grew || plants_[k].size() > before;
  }
  return grew;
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
