#include "measured/resonance.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "measured/trend.hpp"

namespace loopwright::internal {
namespace {

using lti::Complex;
using lti::magnitude;

/// Against the response. Anything fainter may be the rounding of the digits in a file.
constexpr double kFaintestSkirts = 1e-4;
constexpr double kLeastSignificance = 8;       ///< Of the skirts, against the noise around them.
constexpr double kLargestDisagreement = 0.25;  ///< Between two fits, in sample spacings.
constexpr double kResolvedDecay = 0.6;  ///< In sample spacings; wider peaks interpolate well.
constexpr double kOverlap = 0.05;  ///< In sample spacings, so that no pole falls between intervals.
constexpr double kErrorFactor = 2;  ///< On a fit's disagreement and noise, to bound its error.

/// The third divided difference of samples `first` to `first + 3`, times `unit` cubed. It removes a
/// quadratic background, and turns r / (w - p) into -r / prod(w_i - p).
Complex third_difference(const SampledCurve& curve, int entry, std::size_t first, double unit) {
  const auto w = curve.frequencies().subspan(first, 4);
  const double scale = 1 / unit;
  Complex sum;
#pragma GCC unroll 4
  for (std::size_t i = 0; i < 4; ++i) {
    const auto gap = [&](std::size_t step) { return (w[i] - w[(i + step) % 4]) * scale; };
    sum += curve.value(first + i, entry) * (1 / (gap(1) * gap(2) * gap(3)));
  }
  return sum;
}

/// The pole that explains the five samples from `first` on.
Complex fit_pole(const SampledCurve& curve, int entry, std::size_t first) {
  const auto w = curve.frequencies();
  const double unit = w[first + 4] - w[first];
  const Complex left = third_difference(curve, entry, first, unit);
  const Complex right = third_difference(curve, entry, first + 1, unit);
  return w[first] + unit * right / (right - left);
}

Complex fit_residue(const SampledCurve& curve, int entry, std::size_t k, Complex pole) {
  const auto w = curve.frequencies();
  const double h = w[k + 1] - w[k];
  Complex residue = -h * third_difference(curve, entry, k - 1, h);
  for (std::size_t i = k - 1; i <= k + 2; ++i) residue *= (w[i] - pole) / h;
  return residue;
}

/// The typical third difference a few samples away from interval k, where a pole's own has faded.
double ambient_level(const SampledCurve& curve, int entry, std::size_t k) {
  const auto w = curve.frequencies();
  std::vector<double> sizes;
  for (std::size_t first = k > 14 ? k - 14 : 0; first <= k + 12 && first + 3 < w.size(); ++first) {
    if (first + 4 >= k && first <= k + 2) continue;
    const double unit = (w[first + 3] - w[first]) / 3;
    sizes.push_back(magnitude(third_difference(curve, entry, first, unit)));
  }
  return sizes.empty() ? lti::kInfinity : median(std::move(sizes));
}

struct Fit {
  std::size_t k = 0;
  int entry = 0;
  Complex pole;
  double relative_error = 0;
};

/// `left` and `right` are the poles of the five samples from k - 2 and from k - 1.
std::optional<Fit> fit_interval(const SampledCurve& curve, int entry, std::size_t k, Complex left,
                                Complex right) {
  const auto w = curve.frequencies();
  const double h = w[k + 1] - w[k];
  const Complex pole = 0.5 * (left + right);
  const double disagreement = magnitude(left - right) / h;
  const double position = (pole.real() - w[k]) / h;
  if (!(disagreement < kLargestDisagreement && position > -kOverlap && position < 1 + kOverlap &&
        std::abs(pole.imag()) < kResolvedDecay * h)) {
    return {};
  }
  // One wild sample, such as mains hum, fits a pole on that sample, but one whose skirts are
  // only noise. The nearer the pole is to a sample, the more its skirts must show.
  const double clearance = std::min(magnitude(pole - w[k]), magnitude(pole - w[k + 1])) / h;
  const double skirts =
      std::min(magnitude(third_difference(curve, entry, k - 1, h)),
               (0.5 + 3 * clearance) * magnitude(fit_residue(curve, entry, k, pole)) / h);
  if (skirts < kFaintestSkirts * magnitude(curve.value(k - 1, entry))) return {};
  const double noise = ambient_level(curve, entry, k) / skirts;
  if (!(noise * kLeastSignificance < 1)) return {};
  return Fit{k, entry, pole, kErrorFactor * (disagreement + noise) + 1e-9};
}

NarrowResonance describe(const SampledCurve& curve, const Fit& fit) {
  const auto w = curve.frequencies();
  const double h = w[fit.k + 1] - w[fit.k];
  const auto residue = [&](int row, int col) {
    return fit_residue(curve, row * curve.cols() + col, fit.k, fit.pole);
  };
  // One mode has a residue of rank one; noise would add modes that are not there.
  const int row = fit.entry / curve.cols();
  const int col = fit.entry % curve.cols();
  lti::CMatrix R(curve.rows(), curve.cols());
  for (int i = 0; i < R.rows(); ++i) {
    for (int j = 0; j < R.cols(); ++j) {
      R(i, j) = residue(i, col) * (residue(row, j) / residue(row, col));
    }
  }
  return {.first = fit.k - 1,
          .last = fit.k + 2,
          .frequency = fit.pole.real(),
          .decay = fit.pole.imag(),
          .pole_error = fit.relative_error * h,
          .residue = R,
          .residue_error = fit.relative_error};
}

}  // namespace

std::vector<NarrowResonance> find_narrow_resonances(const SampledCurve& curve) {
  std::vector<Fit> fits;
  std::vector<Complex> poles(curve.entries());
  for (std::size_t k = 1; k + 3 < curve.size(); ++k) {
    for (int entry = 0; entry < curve.entries(); ++entry) {
      const Complex left = std::exchange(poles[entry], fit_pole(curve, entry, k - 1));
      if (k == 1) continue;
      const std::optional<Fit> fit = fit_interval(curve, entry, k, left, poles[entry]);
      if (!fit) continue;
      if (fits.empty() || fits.back().k + 3 <= k) {
        fits.push_back(*fit);
      } else if (fit->relative_error < fits.back().relative_error) {
        fits.back() = *fit;
      }
    }
  }
  std::vector<NarrowResonance> resonances;
  resonances.reserve(fits.size());
  for (const Fit& fit : fits) resonances.push_back(describe(curve, fit));
  return resonances;
}

}  // namespace loopwright::internal
