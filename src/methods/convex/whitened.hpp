#pragma once

#include <span>
#include <vector>

#include "conic/conic.hpp"

namespace loopwright::internal::convex {

/// A conic problem in unknowns x and a slack t, which is minimised. It is solved in coordinates in
/// which its columns are orthonormal, since polynomial coefficients are nearly dependent and differ
/// by decades. Directions of x that no row sees stay at 0.
class WhitenedProblem {
 public:
  explicit WhitenedProblem(int unknowns) : columns_(unknowns) {}

  /// Starts a cone, to which the following rows belong.
  void open(conic::Cone cone, std::int64_t tag);
  /// The row a . x + slack t + constant.
  void add_row(std::span<const double> a, double slack = 0, double constant = 0);
  /// A cone of one row of arbitrary scale. It is scaled like the rows so far.
  void add_scaled(conic::Cone cone, std::int64_t tag, std::vector<double> a, double constant = 0);

  /// Its x is in the caller's coordinates and its value is t. x is empty if there is no solution.
  [[nodiscard]] conic::Solution solve() &&;

 private:
  struct Block {
    conic::Cone cone;
    std::int64_t tag;
    int rows;
  };

  std::vector<std::vector<double>> columns_;
  std::vector<double> slacks_, constants_;
  std::vector<Block> blocks_;
};

}  // namespace loopwright::internal::convex
