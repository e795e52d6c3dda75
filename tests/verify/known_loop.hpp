#pragma once

#include <complex>
#include <optional>
#include <vector>

/// Loops whose closed-loop poles are found in long double by means that the verifier does not use.
namespace loopwright::internal::testing {

using Real = long double;
using Root = std::complex<Real>;

/// gain prod(x - zeros) / prod(x - poles), where x is s, or (z - 1) / T when sampled.
struct Factored {
  Real gain = 1;
  std::vector<Root> zeros, poles;

  [[nodiscard]] Root operator()(Root x) const;
};

struct KnownLoop {
  Factored plant, controller;
  Real delay = 0;  ///< Whole samples when sampled.
  Real T = 0;

  [[nodiscard]] Root x_at(Root s) const;
  [[nodiscard]] Root s_at(Root x) const;
  [[nodiscard]] Root plant_at(Real w) const;  ///< Without the delay.
  [[nodiscard]] Root loop_at(Real w) const;

  /// From the roots of the characteristic equation; with a continuous delay, from those without it
  /// and the delays at which roots cross the axis (Walton and Marshall's direct method). Unset when
  /// the loop is within 1e-7 of the stability boundary.
  [[nodiscard]] std::optional<bool> is_stable() const;
};

}  // namespace loopwright::internal::testing
