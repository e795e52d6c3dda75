#pragma once

#include "methods/lp/curves.hpp"

namespace loopwright::internal::lp {

/// A half-plane that holds each curve's G K over a band:
///
///   Re(conj(normal) G K) <= offset + slope t,
///
/// where t is the program's one further variable: the linear margin, or a slack.
struct HalfPlane {
  std::string name;  ///< For the user: "keeping the Nyquist curve right of the line d1".
  Curves curves;
  Band band;
  Complex normal;
  double offset = 0;
  double slope = 0;
  double give = 1;  ///< How far it moves for a unit of slack.
};

/// One frequency at which a half-plane is imposed.
struct Cut {
  std::size_t half_plane = 0;
  std::size_t curve = 0;
  double w = 0;
  double excess = 0;  ///< Relative to the size of G K where that is above 1.
};

/// An excess under this counts as none.
inline constexpr double kExcessTolerance = 1e-7;

/// A few frequencies across each half-plane, from which the exchange begins.
std::vector<Cut> first_cuts(const Samples& samples, const std::vector<HalfPlane>& half_planes);

/// The local maxima of the excess that the controller x has over the half-planes, worst first, and
/// only one from each neighbourhood. Those between the grid's frequencies come once the grid has
/// none.
std::vector<Cut> violated_cuts(const Samples& samples, const std::vector<HalfPlane>& half_planes,
                               std::span<const double> x, double t);

}  // namespace loopwright::internal::lp
