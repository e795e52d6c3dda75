#include "bounds/boundary.hpp"

#include <algorithm>
#include <utility>

namespace loopwright::internal::bounds {
namespace {

constexpr double kFineness = 0.04;
constexpr double kLargestBow = 0.01;
constexpr int kMostHalvings = 5;
constexpr double kMostDelaySteps = 20000;
/// Where no controller in the box has more loop gain, 1 + L stays clear of 0 up to the next sample.
constexpr double kSafeLoopGain = 0.8;

std::vector<double> boundary_grid(const Task& task, const Scenario& plant) {
  std::vector<Complex> features = task.structure->fixed_features();
  Random random(0);
  const Candidate generic =
      task.structure->realise(task.structure->draw(task.setup.band.centre(), 1, random));
  for (const Complex pole : generic.K.poles())
    features.push_back(Point::at_x(pole, task.setup.sample_time).s);
  if (plant.model) std::ranges::copy(plant.model->features(), std::back_inserter(features));
  Band band = task.setup.band;
  for (const Complex s : features) {
    if (s != 0.0 && std::isfinite(std::abs(s)))
      band = {std::min(band.from, std::abs(s)), std::max(band.to, std::abs(s))};
  }
  band = {1e-7 * band.from,
          std::min(1e5 * band.to, lti::nyquist_frequency(task.setup.sample_time))};
  std::vector<double> grid = lti::resolving_grid(band, features, kFineness, 1e-9);
  if (plant.data) std::ranges::copy(plant.data->frequencies(), std::back_inserter(grid));
  std::ranges::sort(grid);
  return grid;
}

}  // namespace

Boundary::Boundary(const Task& task, const convex::LinearBasis& basis, const Scenario& plant,
                   const Box& whole) {
  const double delay = plant.model ? plant.model->longest_delay() : plant.data->delay();
  const auto return_difference = [&](double w, bool envelope = false) {
    const Point at = task.setup.point(w);
    const Complex G =
        envelope && plant.model ? plant.model->envelope(at)[0] : plant.response(at)[0];
    std::vector<Complex> row;
    for (const ControllerSample& part : basis.at(at)) row.push_back(G * part.K[0]);
    row.back() += 1;
    return Affine::from(row);
  };
  const std::function<void(double, double, int)> add = [&](double from, double to, int halvings) {
    Batch stretch{return_difference(from), return_difference(to)};
    const Affine middle = return_difference(0.5 * (from + to));
    // Twice the deviation at the middle, which is where a resolved arc is furthest from its chord.
    for (int k = 0; k < kMostGains; ++k) {
      stretch.bow[k] =
          std::abs(2.0 * middle.slope[k] - stretch.from.slope[k] - stretch.to.slope[k]);
    }
    stretch.constant_bow =
        std::abs(2.0 * middle.constant - stretch.from.constant - stretch.to.constant);
    // Rough data turns quickly between its samples.
    if (halvings < kMostHalvings &&
        !std::ranges::equal(stretch.bow, middle.steepness,
                            [](double bow, double size) { return bow <= kLargestBow * size; })) {
      add(from, 0.5 * (from + to), halvings + 1);
      add(0.5 * (from + to), to, halvings + 1);
    } else {
      stretches_.push_back(stretch);
    }
  };

  const std::vector<double> grid = boundary_grid(task, plant);
  double steps_left = kMostDelaySteps;
  for (std::size_t i = 0; i + 1 < grid.size(); ++i) {
    const Affine outer = return_difference(grid[i], true);
    if (std::abs(outer(whole.centre) - 1.0) + outer.reach(whole) < kSafeLoopGain) continue;
    const double steps = 1 + std::floor((grid[i + 1] - grid[i]) * delay / (2 * kFineness));
    if (steps > 1 && (steps_left -= steps) < 0) {
      // Too many turns of the delay to follow: L may then have any phase.
      Batch& any = stretches_.emplace_back(Batch{Affine::from({1.0}), Affine::from({1.0})});
      for (int k = 0; k < kMostGains; ++k) any.bow[k] = 1.2 * outer.steepness[k];
      any.constant_bow = 1.2 * std::abs(outer.constant - 1.0);
      continue;
    }
    for (int step = 0; step < static_cast<int>(steps); ++step) {
      add(std::lerp(grid[i], grid[i + 1], step / steps),
          std::lerp(grid[i], grid[i + 1], (step + 1) / steps), 0);
    }
  }
}

/// True if the values at both ends, widened by the bow, lie in one open half plane.
bool Boundary::Batch::clears_zero(const Box& box) const {
  const auto bow_at = [&](const Gains& x, const Gains& beyond) {
    double sum = constant_bow;
    for (int k = 0; k < kMostGains; ++k) sum += bow[k] * (std::abs(x[k]) + beyond[k]);
    return sum;
  };
  const Complex first = from(box.centre);
  const double size = lti::magnitude(first);
  const double reach =
      std::max(from.reach(box), to.reach(box) + lti::magnitude(to(box.centre) - first));
  if (size > reach + bow_at(box.centre, box.half)) return true;

  double least = 0;
  double most = 0;
  for (int v = 0; v < 2 * kCorners; ++v) {
    const double angle = std::arg((v < kCorners ? from : to)(box.corner(v)) * std::conj(first));
    least = std::min(least, angle);
    most = std::max(most, angle);
  }
  const Complex turn = std::polar(1.0, -std::arg(first) - 0.5 * (least + most));
  for (int v = 0; v < 2 * kCorners; ++v) {
    const Gains x = box.corner(v);
    if (!((turn * (v < kCorners ? from : to)(x)).real() > bow_at(x, {}))) return false;
  }
  return true;
}

std::optional<int> Boundary::may_cross(const Box& box) {
  for (std::size_t step = 0; step < stretches_.size(); ++step) {
    const std::size_t index = (last_blamed_ + step) % stretches_.size();
    if (stretches_[index].clears_zero(box)) continue;
    last_blamed_ = index;
    const Batch& stretch = stretches_[index];
    Gains blame{};
    for (int k = 0; k < kMostGains; ++k)
      blame[k] = (stretch.from.steepness[k] + stretch.bow[k]) * box.half[k];
    // First a gain with both faces clear: a cut across it must end. That is not so for an integral
    // gain from 0, however much it moves 1 + G K at low frequency.
    const double largest = std::ranges::max(blame);
    for (int k = 0; k < kMostGains; ++k) {
      const auto is_clear = [&](double side) {
        Box face = box;
        face.centre[k] += side * std::exchange(face.half[k], 0.0);
        return stretch.clears_zero(face);
      };
      if (box.half[k] > 0 && is_clear(-1) && is_clear(1)) blame[k] += 2 * largest;
    }
    return static_cast<int>(std::ranges::max_element(blame) - blame.begin());
  }
  return std::nullopt;
}

}  // namespace loopwright::internal::bounds
