#pragma once

#include <complex>
#include <optional>
#include <span>
#include <vector>

/// What the gain of a measured response says of its phase.
namespace loopwright::internal {

struct BodePoint {
  double w, log_w, log_gain, phase;
};

/// At most about `count` of the samples, evenly in log w, without any that are zero.
std::vector<BodePoint> bode_points(std::span<const double> w,
                                   std::span<const std::complex<double>> response, double count);

/// The phase of the minimum-phase system with this gain, which goes on at its mean slope near each
/// end.
double minimum_phase(const std::vector<BodePoint>& curve, double log_w);

/// A stable plant can only fall behind that phase, and each unstable pole gains 180 degrees on it.
/// The frequency by which the smooth first part of the samples has gained most of that, if it does.
std::optional<double> unstable_lead(std::span<const double> w,
                                    std::span<const std::complex<double>> response);

}  // namespace loopwright::internal
