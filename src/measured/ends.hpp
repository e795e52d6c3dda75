#pragma once

#include <optional>
#include <vector>

#include "measured/curve.hpp"

namespace loopwright::internal {

/// What a response is taken to be below its first sample: g / s^n, with a phase that moves evenly
/// from that of the real g at w = 0 to that of the first sample.
///
/// A matrix is factored as L D U by elimination, the steepest entry first, and each entry of the
/// factors gets such an asymptote. The entries of D then carry the integrators, each counted once
/// however many channels see it, and the determinant keeps its sign.
class LowEnd {
 public:
  /// `integrators` is estimated when unset. `noise` marks the samples that must not be relied on,
  /// or is empty.
  LowEnd(const SampledCurve& curve, std::optional<int> integrators, int unstable_poles,
         const std::vector<bool>& noise = {});

  [[nodiscard]] int integrators() const { return integrators_; }
  /// For 0 <= Im s <= the first frequency.
  [[nodiscard]] lti::CMatrix response(lti::Complex s) const;

  /// How far the true response may be from `response`.
  struct Uncertainty {
    double phase = 0;    ///< In radians, either way.
    double factor = 1;   ///< On the gain, either way.
    int steeper = 0;     ///< The gain may also be up to (first frequency / w)^steeper times larger,
    int flatter = 0;     ///< or (first frequency / w)^flatter times smaller.
    bool blind = false;  ///< Not even the sign of g can be told.
  };
  [[nodiscard]] const Uncertainty& doubt() const { return doubt_; }

  /// gain (first frequency / s)^order exp(j offset Im s / first frequency).
  struct Asymptote {
    double gain = 0;
    int order = 0;
    double offset = 0;
  };

 private:
  /// column * pivot * row: one term of L D U.
  struct Direction {
    std::vector<Asymptote> column, row;
    Asymptote pivot;
  };

  int rows_, cols_;
  double first_frequency_;
  int integrators_ = 0;
  std::vector<Direction> directions_;
  Uncertainty doubt_;
};

/// What a response is taken to be above its last sample, entry by entry.
class HighEnd {
 public:
  explicit HighEnd(const SampledCurve& curve);

  /// The last sample, falling at the slope with which the data ends and never rising.
  [[nodiscard]] lti::CMatrix response(double w) const;
  /// The same with headroom, falling no faster than 1 / w.
  [[nodiscard]] lti::CMatrix bound(double w) const;

 private:
  double last_frequency_;
  lti::CMatrix last_, ceiling_;
  std::vector<double> slopes_;
};

}  // namespace loopwright::internal
