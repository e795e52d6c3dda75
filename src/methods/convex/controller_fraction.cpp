#include "methods/convex/controller_fraction.hpp"

#include <algorithm>

namespace loopwright::internal::convex {

ControllerFraction::ControllerFraction(const Task& task)
    : structure_(task.structure.get()),
      held_(held_values(task)),
      unit_frequency_(task.setup.band.centre()) {
  const ControllerStructure& description = structure_->description();
  if (description.type != ControllerType::kTransferFunction || structure_->is_linear()) {
    linear_.emplace(*structure_, held_);
    units_.assign(linear_->size(), 1.0);
    fixed_poles_ = structure_->realise(held_).K.poles();
    for (int k = 0; k < linear_->size(); ++k) add_bounds(k, linear_->parameter(k));
    return;
  }

  order_ = description.order[0][0];
  integrators_ = description.integrators.empty() ? 0 : description.integrators[0][0];
  for (int k = 0; k <= order_; ++k) units_.push_back(std::pow(unit_frequency_, order_ - k));
  for (int k = integrators_; k < order_; ++k)
    units_.push_back(std::pow(unit_frequency_, order_ - k));
  if (description.factor) {
    factor_ =
        controller_rational({*description.factor, lti::Grammar::kSystem}, task.setup.sample_time);
    fixed_poles_ = factor_.poles;
  }
  for (int k = 0; k + 1 < size(); ++k) add_bounds(k, structure_->parameters()[k]);
}

void ControllerFraction::add_bounds(int k, const ParameterSpec& spec) {
  const auto add = [&](double value, double side) {
    if (!std::isfinite(value)) return;
    Bound& bound = bounds_.emplace_back(Bound{std::vector<double>(size()), spec.fixed});
    bound.row[k] = side * units_[k];
    bound.row.back() = -side * value;
  };
  if (spec.fixed) {
    add(*spec.start, 1);
    return;
  }
  add(spec.min, 1);
  add(spec.max, -1);
}

ControllerFraction::Rows ControllerFraction::at(const Point& point) const {
  const std::vector<Complex> zeros(size());
  Rows rows{zeros, zeros, zeros};
  if (linear_) {
    const std::vector<ControllerSample> parts = linear_->at(point);
    for (int k = 0; k < size(); ++k) {
      rows.X[k] = parts[k].K[0];
      rows.R[k] = parts[k].F.size() > 0 ? parts[k].F[0] : rows.X[k];
    }
    rows.Y.back() = 1;
    return rows;
  }

  // Every power is divided by the largest, so that none overflows.
  const Complex s = point.tustin() / unit_frequency_;
  const double radius = std::abs(s);
  const Complex factor = factor_(point.x);
  Complex turn = 1;
  for (int k = 0; k <= order_; ++k) {
    const Complex power = turn * std::pow(radius, radius > 1 ? k - order_ : k);
    rows.X[k] = rows.R[k] = factor * power;
    if (k >= integrators_) rows.Y[order_ + 1 + k - integrators_] = power;
    turn *= s / radius;
  }
  return rows;
}

Complex ControllerFraction::laguerre_scale(const Point& point, double pole) const {
  if (linear_) return 1;
  const Complex s = point.tustin();
  const Complex root = (s + pole) / std::max(unit_frequency_, lti::magnitude(s));
  Complex product = 1;
  for (int k = 0; k < order_; ++k) product *= root;
  return product;
}

Values ControllerFraction::theta(std::span<const double> x) const {
  if (x.empty()) return held_;
  Values values;
  for (std::size_t k = 0; k < units_.size(); ++k) values.push_back(units_[k] * x[k] / x.back());
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) return held_;
  if (linear_) return linear_->theta(values);
  structure_->clamp(values);
  return values;
}

}  // namespace loopwright::internal::convex
