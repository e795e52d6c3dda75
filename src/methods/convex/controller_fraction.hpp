#pragma once

#include <optional>
#include <vector>

#include "methods/convex/basis.hpp"

namespace loopwright::internal::convex {

/// A SISO controller as Y u = R r - X y, with X, Y and R linear in unknowns x whose scale is
/// arbitrary. The last unknown, the lead, is what the others are divided by to give parameters.
///
/// For a structure that is linear in its parameters, Y is the lead itself. For a transfer function
/// with free poles, X and Y are polynomials in s. Over a common (s + p)^n these span the Laguerre
/// functions of any pole p, and the FIR filters when sampled, so p only enters `laguerre_scale`.
class ControllerFraction {
 public:
  struct Rows {
    std::vector<Complex> Y, X, R;  ///< One coefficient for each unknown.
  };
  /// row . x >= 0, or = 0.
  struct Bound {
    std::vector<double> row;
    bool equality = false;
  };

  explicit ControllerFraction(const Task& task);

  [[nodiscard]] int size() const { return static_cast<int>(units_.size()) + 1; }
  [[nodiscard]] bool has_free_poles() const { return !linear_; }
  /// The poles that no unknown moves, as values of x.
  [[nodiscard]] const std::vector<Complex>& fixed_poles() const { return fixed_poles_; }
  [[nodiscard]] const std::vector<Bound>& bounds() const { return bounds_; }

  [[nodiscard]] Rows at(const Point& point) const;
  /// What divides X and Y into sums of Laguerre functions with this pole, in rad/s.
  [[nodiscard]] Complex laguerre_scale(const Point& point, double pole) const;
  /// All the structure's parameters; arbitrary ones for an empty x.
  [[nodiscard]] Values theta(std::span<const double> x) const;

 private:
  void add_bounds(int k, const ParameterSpec& spec);

  const Structure* structure_;
  Values held_;
  std::optional<LinearBasis> linear_;
  int order_ = 0;
  int integrators_ = 0;
  double unit_frequency_;
  lti::Rational factor_{1, {}, {}};
  std::vector<double> units_;  ///< Parameter k is units_[k] x_k / lead.
  std::vector<Complex> fixed_poles_;
  std::vector<Bound> bounds_;
};

}  // namespace loopwright::internal::convex
