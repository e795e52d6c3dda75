#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "methods/convex/cone_grid.hpp"

namespace loopwright::internal::convex {

/// Which stable poles become zeros of the factor M or Y, as the unstable and marginal ones must.
enum class Moved : std::uint8_t { kUnstable, kSlow, kAll };

/// A plant's factor M, given by the user.
using Denominator = std::function<Complex(const Point&)>;

/// How G = N / M and K = X / Y are split into stable factors. Poles are in rad/s; when sampled,
/// they are the images under Tustin's rule.
struct Factors {
  double pole = 1;        ///< Of X and Y.
  double plant_pole = 1;  ///< Of N and M.
  /// Where the unstable poles of data are taken to lie. The count of encirclements, and so the
  /// guarantee, does not depend on it; how much the cones give away does.
  double unstable_pole = 1;
  Moved controller = Moved::kAll;
  Moved plant = Moved::kUnstable;
  std::vector<Denominator> supplied;  ///< One for each plant, or none.
};

/// The poles, as values of x, that are zeros of this plant's M.
std::vector<Complex> moved_poles(const Scenario& plant, const Factors& factors, const Setup& setup);
/// The same for the fixed part of Y.
std::vector<Complex> moved_poles(const ControllerFraction& fraction, const Factors& factors,
                                 const Setup& setup);

/// The product of (x - zero) / (x + pole) over these zeros.
Complex stable_factor(const std::vector<Complex>& zeros, double pole, const Point& at);

/// The reference for which the rotated denominator is psi = N X + M Y. The fraction must outlive
/// it.
Reference coprime_reference(const Setup& setup, const ControllerFraction& fraction,
                            const Factors& factors);

/// How far the phase of a function turns from far below the problem's frequencies to far above
/// them, in quarter turns. `features` are its poles and zeros, as values of s.
int quarter_turns(const std::function<Complex(const Point&)>& function,
                  const std::vector<Complex>& features, const Setup& setup);

}  // namespace loopwright::internal::convex
