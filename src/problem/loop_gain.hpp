#pragma once

#include <vector>

#include "lti/model.hpp"

/// Measures of the loop gain that do not depend on the units of the channels.
namespace loopwright::internal {

/// The smaller of G K and K G.
inline lti::CMatrix small_loop(const lti::CMatrix& G, const lti::CMatrix& K) {
  return G.rows() <= G.cols() ? G * K : K * G;
}

/// det(I + L) as mantissa * 2^exponent, since many integrators near s = 0 overflow a double.
struct ReturnDifference {
  lti::Complex mantissa = 1;
  int exponent = 0;

  static ReturnDifference of(const lti::CMatrix& L);
  /// Times det(I + L) of the controller's inner loop, if it has one. The zeros of the product are
  /// the closed loop's poles, and its poles are among those that G and K list.
  static ReturnDifference of(const lti::CMatrix& L, const lti::CMatrix& inner);
  void multiply(lti::Complex factor);
  [[nodiscard]] lti::Complex over(const ReturnDifference& other) const;
};

/// The length of the path a, b as a share of its nearer end's distance from the origin. Not a
/// number, or infinite, if an end is at the origin.
double relative_chord(const ReturnDifference& a, const ReturnDifference& b);

double spectral_radius(const lti::CMatrix& L);
/// The spectral radius, or a cheaper upper bound if that is under `enough`.
double spectral_radius_bound(const lti::CMatrix& L, double enough);
/// The sum of arg(1 + eigenvalue). While the spectral radius of L stays under 1 this is a
/// continuous phase of det(I + L).
double eigenvalue_phase(const lti::CMatrix& L);

/// `InnerLoop::gains` and `bound` of a controller; empty and 0 if it has no inner loop.
lti::CMatrix inner_gains(const lti::Model& K, const lti::Point& at);
double inner_bound(const lti::Model& K, const lti::Point& at);

/// The loop of two models as the frequency grows without bound.
class FarLoop {
 public:
  FarLoop(const lti::Model& G, const lti::Model& K);

  /// I + L(infinity) is regular, counting only what is not delayed.
  [[nodiscard]] bool is_well_posed() const { return well_posed_; }
  /// The gain round the loop of what is passed straight through with a delay. From 1 on, the loop
  /// has unstable poles without end.
  [[nodiscard]] double neutral_gain() const { return neutral_gain_; }
  /// Neither model has parts with different delays, so the size of L does not ripple.
  [[nodiscard]] bool has_one_delay() const { return one_delay_; }
  /// L(infinity), counting only what is not delayed.
  [[nodiscard]] const lti::CMatrix& direct() const { return direct_; }

  /// M such that I + L = (I + direct) (I + M).
  [[nodiscard]] lti::CMatrix remainder(const lti::CMatrix& L) const;
  /// A bound, free of ripple, on the spectral radius of the remainder well above all poles.
  [[nodiscard]] double remainder_bound(const lti::Point& at) const;

 private:
  [[nodiscard]] double bound_from(const lti::CMatrix& envelope) const;

  const lti::Model* G_;
  const lti::Model* K_;
  lti::CMatrix direct_, direct_sizes_, inverse_;
  bool well_posed_ = true;
  bool one_delay_ = true;
  double neutral_gain_ = 0;
};

/// The smallest and largest nonzero size of some values of s; from > to if there are none.
struct Scales {
  double smallest = lti::kInfinity;
  double largest = 0;

  void add(double frequency);
  void add(const std::vector<lti::Complex>& features);
  [[nodiscard]] bool empty() const { return largest == 0; }
};

}  // namespace loopwright::internal
