#pragma once

#include <complex>

#include "identify/statistics.hpp"

namespace loopwright::identification {

/// Noise v as an ARMA process: (1 + d1 q^-1 + ...) v = (1 + c1 q^-1 + ...) e, with e white. The
/// left side may have roots at 1, as it does for a load that wanders.
struct Noise {
  static constexpr int kHighestOrder = 4;

  VectorXd d, c;  ///< Of one length; empty for white noise.

  [[nodiscard]] Index order() const { return d.size(); }
  /// The poles at which v rings, as values of s with Im s > 0.
  [[nodiscard]] std::vector<std::complex<double>> resonances() const;
  /// True if e can be recovered from v, forgetting its start well within this many samples.
  [[nodiscard]] bool is_invertible(Index length) const;
  /// Turns each column from v into e. The filter is at rest at each of the rows `first`, whose last
  /// is the number of rows.
  void whiten(Rows& rows, std::span<const Index> first) const;
  /// Minus the derivatives of e by d and then by c, and last e itself.
  [[nodiscard]] Rows slopes(const VectorXd& v, std::span<const Index> first) const;
};

/// The model of least n log(variance) + penalty for each coefficient. Variances under `floor` count
/// as that.
Noise fit_noise(const VectorXd& v, std::span<const Index> first, double penalty, double floor);

}  // namespace loopwright::identification
