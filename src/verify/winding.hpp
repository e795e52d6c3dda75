#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "numeric/distances.hpp"
#include "problem/loop_gain.hpp"

namespace loopwright::internal {

/// The path s = -shift - kDamping w + j w for w >= 0. It passes just to the left of the imaginary
/// axis, so a pole on the axis is unstable like any other and needs no detour.
struct Contour {
  static constexpr double kDamping = 1e-10;

  double shift = 0;
  double sample_time = 0;
  double delay = 0;   ///< Its gain grows to the left of the axis, so the path levels off.
  double detour = 0;  ///< An extra shift, only around s = 0; to the right if negative.

  [[nodiscard]] double gap(double w) const {
    const double distance = detour != 0 ? (w / detour) * (w / detour) : 0;
    return shift + detour / (1 + distance * distance) +
           kDamping * (w * delay > 1e3 ? 1e3 / delay : w);
  }
  /// The smallest step that is worth taking.
  [[nodiscard]] double resolution(double w) const { return 1e-4 * std::abs(gap(w)) + 1e-15 * w; }
  [[nodiscard]] lti::Point at(double w) const {
    return lti::Point::at_s({-gap(w), w}, sample_time);
  }
  /// How many of these poles, values of x, lie to the right of the path or its mirror image.
  [[nodiscard]] int count_enclosed(const std::vector<lti::Complex>& poles) const;
};

/// A loop whose phase is to be followed.
struct WindingLoop {
  std::function<lti::CMatrix(const lti::Point&)> plant;
  const lti::Model* K = nullptr;
  /// A bound on the spectral radius of L that does not ripple. Empty if the plant has one delay.
  std::function<double(const lti::Point&)> envelope;
  std::vector<lti::Complex> poles;     ///< Of plant and controller, as values of x.
  std::vector<lti::Complex> features;  ///< Where else L changes quickly, as values of s.
  double delay = 0;                    ///< The longest round the loop.
};

/// The contour of this shift, with the least detour on which det(I + L) is more than rounding
/// error: integrators that several channels share make its terms cancel near s = 0. Unset if no
/// detour up to `largest` will do. With `drift` the detour is to the right, and at least so large.
std::optional<Contour> reliable_contour(const WindingLoop& loop, double shift, double largest,
                                        double drift = 0);

/// The detour that leaves poles at s = 0 out of the count, as a share of the slowest feature. It is
/// far above the contour's shift, and a mode that grows more slowly than this is as good as a
/// drift.
inline constexpr double kDriftDetour = 1e-7;
/// Rounding may widen it by this factor, but no further, or it could hide an unstable pole.
inline constexpr double kLongestDrift = 100;

/// The phase that det(I + L) of the inner loop of K gains from this frequency to the end of the
/// contour; 0 if K has none. Unset if it cannot be followed.
std::optional<double> inner_phase_beyond(const lti::Model& K, const Contour& contour, double from);

/// Follows the phase of det(I + L), times that of the controller's inner loop, along a contour.
/// Over the whole contour the closed loop has (the open loop's enclosed poles) - phase / pi poles
/// enclosed.
class Winding {
 public:
  struct Node {
    double w = 0;
    lti::CMatrix G, K, L;
    lti::CMatrix inner;  ///< See `inner_gains`.
    ReturnDifference det;
    mutable std::optional<double> envelope;  ///< Computed when first needed.

    /// Where the inner loop's gains are under 1, a continuous phase of its determinant.
    [[nodiscard]] double inner_phase() const;
  };
  enum class Outcome : std::uint8_t {
    kFollowed,
    kThroughOrigin,  ///< A closed-loop pole is on the contour, to within rounding.
    kBelowFloor,     ///< The phase fell under the floor.
    kTooLong         ///< The budget of evaluations ran out.
  };
  using Visitor = std::function<void(const Node&)>;

  /// The loop must outlive this. The visitor sees each point after the first, in rising order.
  Winding(const WindingLoop& loop, Contour contour, double from, Visitor visitor = {});

  /// Goes on to a higher frequency. Once it has returned false, `outcome` says why.
  bool advance(double to);
  /// The same to a frequency up to which the plant is known to be a simple arc.
  bool advance_along_arc(double to);
  /// The same, given the plant and the controller at that point of the contour.
  bool advance_along_arc(double to, const lti::CMatrix& G, const lti::CMatrix& K);
  /// How far up the controller is as smooth as `leap` needs it to be; 0 if it has delays.
  [[nodiscard]] double longest_leap() const;
  /// Goes on in one step, with nothing to see on the way, if the loop keeps well clear of -1 for
  /// every plant within `spread` of the one here, entry by entry. If not, it stays and says so.
  bool leap(double to, const lti::CMatrix& G, const lti::CMatrix& spread);
  void give_up_below(double phase) { floor_ = phase; }

  [[nodiscard]] double phase() const { return phase_; }
  [[nodiscard]] const Node& here() const { return here_; }
  [[nodiscard]] Outcome outcome() const { return outcome_; }

 private:
  Node evaluate(double w);
  Node join(double w, const lti::CMatrix& G, const lti::CMatrix& K);
  [[nodiscard]] double envelope(const Node& node) const;
  [[nodiscard]] double step_from(double w) const;
  [[nodiscard]] bool resolves_delay(double width) const;
  bool advance_to(const Node& end);
  void bisect_to(const Node& end);
  void move_to(const Node& node, double turn);

  const WindingLoop* loop_;
  lti::PointSet poles_, features_;
  Contour contour_;
  Visitor visitor_;
  bool controller_is_delayed_;
  long budget_ = 4'000'000;
  Node here_;
  double phase_ = 0;
  double floor_ = -lti::kInfinity;
  double arcs_until_ = 0;  ///< Up to here the controller is known to be smooth on `arc_step_`.
  double arc_step_ = 0;
  Outcome outcome_ = Outcome::kFollowed;
};

}  // namespace loopwright::internal
