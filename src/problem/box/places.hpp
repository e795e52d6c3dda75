#pragma once

#include <span>
#include <vector>

#include "problem/box/box.hpp"

namespace loopwright::internal {

/// One plant's part of the box as the unit cube. A range that spans a large ratio is spaced by
/// ratios. The box must outlive it.
class Places {
 public:
  Places(const Box& box, std::size_t origin) : box_(&box), origin_(origin) {}

  [[nodiscard]] std::size_t size() const { return box_->axes(origin_).size(); }
  /// From the first `size()` coordinates; those of 0 and 1 give the ends exactly.
  void move(Case& at, std::span<const double> unit) const;
  [[nodiscard]] Case at(std::span<const double> unit) const;
  [[nodiscard]] std::vector<double> unit(const Case& at) const;

  /// All of them, or so many at random, in opposite pairs.
  [[nodiscard]] std::vector<Case> corners(std::size_t most) const;
  /// The first points of a sequence of low discrepancy. Worst cases often lie on faces, so
  /// `on_faces` moves that share of the coordinates to their nearer end.
  [[nodiscard]] std::vector<Case> inner_points(std::size_t count, double on_faces = 0) const;

 private:
  const Box* box_;
  std::size_t origin_;
};

/// Each choice of one value from each list; the last list runs fastest.
std::vector<std::vector<double>> product_of(const std::vector<std::vector<double>>& lists);

}  // namespace loopwright::internal
