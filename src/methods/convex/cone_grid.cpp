#include "methods/convex/cone_grid.hpp"

#include <algorithm>

namespace loopwright::internal::convex {
namespace {

constexpr int kGridPoints = 300;
/// Above the data, where only the bound on the plant is known.
constexpr int kTailPoints = 60;
/// A few frequencies beyond each end, this factor apart, stand for the limits at 0 and infinity.
constexpr int kEndPoints = 6;
constexpr double kEndStride = 2.7;

bool is_finite(Complex value) { return std::isfinite(value.real() + value.imag()); }

}  // namespace

ConeGrid::ConeGrid(const Task& task, const ControllerFraction& fraction)
    : WorkingSet(task.setup),
      task_(&task),
      fraction_(&fraction),
      demands_(demands_of(task.setup)),
      curves_(task.setup.plants.size()) {
  for (std::size_t plant = 0; plant < task.setup.plants.size(); ++plant) add_plant(plant);
  if (task.setup.maximize != Maximize::kIntegralGain) return;
  const IntegralAction integral = integral_action(*task.structure, task.setup);
  curves_.push_back({sites_.size()});
  sites_.push_back({.kind = GridPoint::Kind::kIntegralGain,
                    .frequency = tabulate(integral.at),
                    .G = integral.scale});
}

void ConeGrid::add_plant(std::size_t plant) {
  const Scenario& source = task_->setup.plants[plant];
  const std::vector<double> grid = design_frequencies(*task_, source, kGridPoints);
  for (const double w : grid) add_frequency(plant, w);
  if (source.model && task_->options.grid) return;

  const double nyquist = lti::nyquist_frequency(task_->setup.sample_time);
  const GridPoint end{
      .kind = source.data ? GridPoint::Kind::kOutsideData : GridPoint::Kind::kSample,
      .plant = plant};
  for (int k = 1; k <= kEndPoints; ++k) {
    add_site(end, grid.front() / std::pow(kEndStride, k));
    add_site(end, std::min(grid.back() * std::pow(kEndStride, k), nyquist));
  }
  if (!source.data || source.data->reaches_nyquist()) return;
  // The controller's gain may peak anywhere above the data, and the bound starts at its very end.
  const Band above{std::min(grid.back() * (1 + 1e-9), nyquist),
                   std::min(30 * grid.back(), nyquist)};
  for (const double w : lti::log_spaced(above, kTailPoints)) add_site(end, w);
}

bool ConeGrid::add_frequency(std::size_t plant, double w) { return add_site({.plant = plant}, w); }

bool ConeGrid::add_witness(std::size_t plant, const Witness& witness) {
  if (setup_->plants[plant].data) return false;  // All its samples are here already.
  const double nyquist = lti::nyquist_frequency(setup_->sample_time);
  bool added = false;
  // The peak moves a little when it is pushed down.
  for (const double shift : {1.0, 0.99, 0.997, 1.003, 1.01}) {
    added = add_frequency(plant, std::min(shift * witness.w, nyquist)) || added;
  }
  return added;
}

bool ConeGrid::add_instability(std::size_t plant, const Stability& found) {
  bool added = false;
  for (const Complex x : found.poles) {
    if (lti::decay_rate(x, setup_->sample_time) > 0 || x.imag() < 0) continue;
    // The phase turns the wrong way within the pole's distance from the axis.
    const Complex s = Point::at_x(x, setup_->sample_time).s;
    for (const double side : {-1.0, 0.0, 1.0}) {
      added = add_witness(plant, {s.imag() + side * s.real()}) || added;
    }
  }
  return added;
}

bool ConeGrid::add_site(GridPoint site, double w) {
  if (!(w > 0) || !std::isfinite(w)) return false;
  std::vector<std::size_t>& curve = curves_[site.plant];
  const auto frequency_of = [&](std::size_t index) { return point(sites_[index]).s.imag(); };
  const auto place = std::ranges::lower_bound(curve, w, {}, frequency_of);
  if (place != curve.end() && frequency_of(*place) == w) return false;

  const Scenario& plant = task_->setup.plants[site.plant];
  const Point where = task_->setup.point(w);
  const auto [entry, is_new] = frequency_index_.try_emplace(w);
  if (is_new) entry->second = tabulate(where);
  site.frequency = entry->second;
  site.G = plant.response(where)[0];
  if (site.kind == GridPoint::Kind::kSample) site.radius = plant.radius(where);
  if (plant.data && w > plant.data->band().to && !plant.data->reaches_nyquist()) {
    site.tail = std::abs(plant.data->tail_bound(w)[0]);
  }
  if (!is_finite(site.G + site.radius) || !std::ranges::all_of(rows(site).X, is_finite)) {
    return false;
  }
  if (reference_) aim_site(site);
  curve.insert(place, sites_.size());
  sites_.push_back(site);
  return true;
}

std::size_t ConeGrid::tabulate(const Point& point) {
  Frequency& frequency = frequencies_.emplace_back(Frequency{point, fraction_->at(point), {}});
  for (const Demand& demand : demands_) {
    std::vector<double>& weights = frequency.weights.emplace_back();
    if (!demand.goal.band.contains(point.s.imag())) continue;
    for (const LoopGoal::Term& term : demand.goal.terms) {
      weights.push_back(std::sqrt(term.weight.response(point).squared_norm()) /
                        demand.goal.limit.value_or(1));
    }
    if (!std::ranges::all_of(weights, is_finite)) weights.clear();
  }
  return frequencies_.size() - 1;
}

void ConeGrid::aim(Reference reference) {
  reference_ = std::move(reference);
  for (GridPoint& site : sites_) aim_site(site);
}

void ConeGrid::aim_site(GridPoint& site) const {
  if (site.kind == GridPoint::Kind::kIntegralGain) return;
  const Complex value = reference_(site.plant, point(site), site.G);
  const double size = lti::magnitude(value);
  if (!(size > 0) || !std::isfinite(size)) return;
  site.turn = std::conj(value) / size;
  site.size = size;
}

void ConeGrid::aim_integral_gain(std::span<const double> x) {
  if (task_->setup.maximize != Maximize::kIntegralGain || x.empty()) return;
  GridPoint& site = sites_[curves_.back().front()];
  if (point(site).s.real() < 0 && task_->structure->description().leak > 0) {
    // With a leak both signs may be stable; only one can grow without crossing the lowest cone.
    const GridPoint& lowest = sites_[curves_.front().front()];
    site.turn = std::copysign(1.0, (lowest.turn * lowest.G).real());
    return;
  }
  site.turn = std::polar(1.0, -std::arg(site.G * controller(x)[site.frequency].X));
}

bool ConeGrid::applies(const GridPoint& site, std::size_t demand) const {
  const Demand& asked = demands_[demand];
  if (asked.kind == Demand::Kind::kIntegralGain) return site.kind == GridPoint::Kind::kIntegralGain;
  if (asked.kind == Demand::Kind::kBeyondData) return site.tail > 0;
  if (site.kind == GridPoint::Kind::kOutsideData) return asked.tier == Tier::kStability;
  return site.kind == GridPoint::Kind::kSample && !at(site).weights[demand].empty();
}

std::vector<Triple> ConeGrid::controller(std::span<const double> x) const {
  std::vector<Triple> values(frequencies_.size());
  for (std::size_t f = 0; f < values.size(); ++f) {
    const ControllerFraction::Rows& rows = frequencies_[f].rows;
    for (std::size_t k = 0; k < x.size(); ++k) {
      values[f].Y += rows.Y[k] * x[k];
      values[f].X += rows.X[k] * x[k];
      values[f].R += rows.R[k] * x[k];
    }
  }
  return values;
}

}  // namespace loopwright::internal::convex
