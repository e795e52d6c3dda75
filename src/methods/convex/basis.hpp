#pragma once

#include "conic/conic.hpp"
#include "methods/task.hpp"

/// What the convex methods share.
namespace loopwright::internal::convex {

/// A structure that is linear in its free parameters x, as K = sum_k x_k K_k + K_n.
class LinearBasis {
 public:
  /// Parameters that are fixed or not linear keep their values in `theta`. The structure must
  /// outlive this.
  LinearBasis(const Structure& structure, Values theta);

  [[nodiscard]] int size() const { return static_cast<int>(free_.size()); }
  [[nodiscard]] const ParameterSpec& parameter(int k) const;
  /// K_0 to K_n: one for each unknown, then the constant part, like a row of `conic::Constraints`.
  [[nodiscard]] std::vector<ControllerSample> at(const Point& point) const;
  /// All the structure's parameters, clamped, for the first `size()` entries of x.
  [[nodiscard]] Values theta(std::span<const double> x) const;
  [[nodiscard]] Values unknowns(ValuesView theta) const;
  /// Adds the parameters' bounds, on the first `size()` variables.
  void add_bounds(conic::Constraints& constraints, std::int64_t tag) const;

 private:
  const Structure* structure_;
  Values origin_;  ///< With each unknown at 0.
  std::vector<std::size_t> free_;
};

/// The fixed parameters at their values, and the others at some that give a proper controller.
Values held_values(const Task& task);

/// Why the free parameters do not all enter linearly, if they do not.
std::optional<std::string> nonlinearity(const Structure& structure);

}  // namespace loopwright::internal::convex
