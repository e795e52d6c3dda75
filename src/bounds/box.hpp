#pragma once

#include <array>
#include <vector>

#include "numeric/types.hpp"

/// Proofs of what no controller can reach.
namespace loopwright::internal::bounds {

using lti::Complex;

inline constexpr int kMostGains = 4;
inline constexpr int kCorners = 1 << kMostGains;
using Gains = std::array<double, kMostGains>;

/// A box of gains. An unused dimension has no width.
struct Box {
  Gains centre{}, half{};

  [[nodiscard]] Gains corner(int index) const {
    Gains x = centre;
    for (int k = 0; k < kMostGains; ++k) x[k] += (index >> k & 1) != 0 ? half[k] : -half[k];
    return x;
  }
  /// The lower (-1) or upper (+1) half along one gain.
  [[nodiscard]] Box part(int gain, double side) const {
    Box box = *this;
    box.half[gain] *= 0.5;
    box.centre[gain] += side * box.half[gain];
    return box;
  }
};

/// A complex affine function of the gains.
struct Affine {
  std::array<Complex, kMostGains> slope{};
  Complex constant;
  Gains steepness{};  ///< |slope|

  /// From a row of a `LinearBasis`: the slopes, then the constant.
  static Affine from(const std::vector<Complex>& row) {
    Affine f{{}, row.back(), {}};
    for (std::size_t k = 0; k + 1 < row.size(); ++k) {
      f.slope[k] = row[k];
      f.steepness[k] = std::abs(row[k]);
    }
    return f;
  }
  [[nodiscard]] Complex operator()(const Gains& x) const {
    Complex sum = constant;
    for (int k = 0; k < kMostGains; ++k) sum += slope[k] * x[k];
    return sum;
  }
  /// At least how far it moves from the box's centre.
  [[nodiscard]] double reach(const Box& box) const {
    double sum = 0;
    for (int k = 0; k < kMostGains; ++k) sum += steepness[k] * box.half[k];
    return sum;
  }
};

}  // namespace loopwright::internal::bounds
