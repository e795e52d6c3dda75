#include "methods/lp/curves.hpp"

#include <algorithm>
#include <array>

#include "methods/working_set.hpp"

namespace loopwright::internal::lp {
namespace {

constexpr int kPoints = 400;

void fill(Curve& curve) {
  const std::vector<Point>& points = curve.grid->points.each;
  curve.G = Series(1, 1, points.size());
  for (std::size_t k = 0; k < points.size(); ++k) curve.G.set(k, curve.sample(points[k]).G);
  curve.ceilings = ceilings_of(curve.G);
}

void fill(Curve& curve, const Scenario& plant) {
  PlantSeries series = plant.sample(curve.grid->points, false);
  curve.G = std::move(series.G);
  curve.radius = std::move(series.radii);
  curve.ceilings = ceilings_of(curve.G);
  const double widening = curve.radius.empty() ? 1 : 1 + std::ranges::max(curve.radius);
  for (double& ceiling : curve.ceilings) ceiling *= widening;
}

}  // namespace

std::vector<double> ceilings_of(const Series& values) {
  constexpr std::size_t kPacks = kCeilingSpan / lti::kLanes;
  std::vector<double> ceilings;
  for (std::size_t first = 0; first < values.packs(); first += kPacks) {
    std::array<double, lti::kLanes> most{};
    for (std::size_t p = first; p < std::min(first + kPacks, values.packs()); ++p) {
      const lti::Lanes& pack = *values.pack(p);
#pragma omp simd
      for (int k = 0; k < lti::kLanes; ++k) {
        const double square = pack.re[k] * pack.re[k] + pack.im[k] * pack.im[k];
        most[k] = square > most[k] ? square : most[k];
      }
    }
    ceilings.push_back(std::sqrt(std::ranges::max(most)));
  }
  return ceilings;
}

Samples::Samples(const Task& task)
    : task_(&task), basis_(*task.structure, convex::held_values(task)) {
  plants_ = sample_plants();
  tails_ = sample_tails();
}

std::vector<Complex> Samples::phi(const Point& at) const {
  std::vector<Complex> values;
  values.reserve(basis_.size() + 1U);
  for (const ControllerSample& part : basis_.at(at)) values.push_back(part.K[0]);
  return values;
}

std::shared_ptr<const BasisGrid> Samples::make_grid(std::vector<double> w) const {
  auto grid = std::make_shared<BasisGrid>();
  grid->w = std::move(w);
  grid->points = {grid->w, task_->setup.sample_time};
  for (const Point& at : grid->points.each)
    std::ranges::copy(phi(at), std::back_inserter(grid->phi));
  return grid;
}

Curves Samples::sample_plants() const {
  const std::vector<Scenario>& plants = task_->setup.plants;
  std::vector<Curve> curves;
  std::shared_ptr<const BasisGrid> grid;
  bool on_users_grid = false;
  for (const Scenario& plant : plants) {
    if (!on_users_grid || plant.data) {
      std::vector<double> w = design_frequencies(*task_, plant, kPoints);
      if (!grid || grid->w != w) grid = make_grid(std::move(w));
    }
    on_users_grid = task_->options.grid && !plant.data;
    const auto sample = [&plant](const Point& at) {
      return PlantSample{plant.response(at), nullptr, plant.radius(at)};
    };
    curves.push_back({plant.name, sample, grid, {}, {}});
  }
  task_->session.for_each(curves.size(), [&](std::size_t k) { fill(curves[k], plants[k]); });
  return std::make_shared<const std::vector<Curve>>(std::move(curves));
}

Band Samples::upwards_from(double w, double last_feature) const {
  return {w, std::min(1e3 * last_feature, lti::nyquist_frequency(task_->setup.sample_time))};
}

Curves Samples::sample_tails() const {
  std::vector<Curve> curves;
  std::shared_ptr<const BasisGrid> grid;
  for (const Scenario& plant : task_->setup.plants) {
    if (!plant.data || plant.data->reaches_nyquist()) continue;
    const double last = plant.data->band().to;
    if (!grid || grid->w.front() != last) {
      grid = make_grid(lti::log_spaced(upwards_from(last, last), 40));
    }
    const auto sample = [&plant](const Point& at) {
      return PlantSample{plant.data->tail_bound(at.s.imag()), nullptr, 0};
    };
    curves.push_back({plant.name, sample, grid, {}, {}});
    fill(curves.back());
  }
  return std::make_shared<const std::vector<Curve>>(std::move(curves));
}

Curves Samples::weighted(const Weight& weight) const {
  Curve curve;
  curve.sample = [&weight](const Point& at) {
    return PlantSample{CMatrix(Complex(lti::norm(weight.response(at)))), nullptr, 0};
  };
  curve.grid = plants_->front().grid;
  if (!task_->options.grid) {
    const std::vector<double>& w = curve.grid->w;
    curve.grid = make_grid(lti::log_spaced(upwards_from(w.front(), w.back()), kPoints / 2));
  }
  fill(curve);
  return std::make_shared<const std::vector<Curve>>(1, curve);
}

}  // namespace loopwright::internal::lp
