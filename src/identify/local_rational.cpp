#include "identify/local_rational.hpp"

#include <algorithm>

#include "identify/spectrum.hpp"
#include "measured/error_discs.hpp"

namespace loopwright::identification {
namespace {

using lti::CMatrix;
using lti::Complex;
using Spectra = std::vector<std::vector<Complex>>;

constexpr int kCoefficients = 3;
/// Bins beyond the unknowns, from which the noise is estimated.
constexpr int kFreedom = 12;
/// High up in a long record, a window spans this share of its frequency either way.
constexpr double kLeastReach = 0.003;
/// Exact data leaves the local model overdetermined; these shares of the signals' power stand for
/// the noise and for rounding, so that a direction which the input does not fix shows as unknown.
constexpr double kLeastNoise = 1e-8;
constexpr double kRidge = 1e-11;

/// Of a drive's power in a window. Random lines have 0.7.
constexpr double kLeastRoughness = 0.25;

/// Of one signal from all that drive it.
struct Local {
  CMatrix response, variance;
};

Local fit_window(const std::vector<Complex>& Y, const Spectra& drives, Index centre, Index first,
                 Index size) {
  const int m = static_cast<int>(drives.size());
  const int unknowns = kCoefficients * (m + 2) - 1;
  CMatrix K(static_cast<int>(size), unknowns);
  CMatrix y(static_cast<int>(size), 1, &Y[first]);
  for (int k = 0; k < size; ++k) {
    const double x = 2 * static_cast<double>(first + k - centre) / static_cast<double>(size);
    int next = 0;
    for (int degree = 0; degree < kCoefficients; ++degree) {
      const double power = std::pow(x, degree);
      for (const std::vector<Complex>& U : drives) K(k, next++) = power * U[first + k];
      K(k, next++) = power;
      if (degree > 0) K(k, next++) = -power * y[k];
    }
  }
  CMatrix gram = K.adjoint() * K;
  std::vector<double> scale(unknowns);
  for (int i = 0; i < unknowns; ++i) scale[i] = 1 / std::sqrt(gram(i, i).real() + 1e-200);
  const auto rescale = [&](CMatrix& M) {
    for (int k = 0; k < M.size(); ++k) M[k] *= scale[k / unknowns] * scale[k % unknowns];
  };
  rescale(gram);
  CMatrix inverse = lti::inverse(gram, kRidge);
  rescale(inverse);
  const CMatrix theta = inverse * (K.adjoint() * y);
  const double power = y.squared_norm() / static_cast<double>(size);
  const double noise = std::max(
      (y - K * theta).squared_norm() / static_cast<double>(size - unknowns), kLeastNoise * power);
  Local local{theta.block(0, 0, m, 1).transpose(), CMatrix(1, m)};
  for (int j = 0; j < m; ++j) local.variance[j] = noise * std::abs(inverse(j, j));
  return local;
}

Local fit_all(const Spectra& signals, const Spectra& drives, Index centre, Index first,
              Index size) {
  const auto rows = static_cast<int>(signals.size());
  Local all{CMatrix(rows, static_cast<int>(drives.size())),
            CMatrix(rows, static_cast<int>(drives.size()))};
  for (int i = 0; i < rows; ++i) {
    const Local row = fit_window(signals[i], drives, centre, first, size);
    all.response.set_block(i, 0, row.response);
    all.variance.set_block(i, 0, row.variance);
  }
  return all;
}

/// False if a polynomial, and so a transient, could pass for one of the drives in this window.
bool are_rough(const Spectra& drives, Index first, Index size) {
  constexpr int kDegrees = 2 * kCoefficients;
  Rows Z(size, kDegrees + 2);
  for (int degree = 0; degree < kDegrees; ++degree)
    Z.col(degree) = VectorXd::LinSpaced(size, -1, 1).array().pow(degree);
  return std::ranges::all_of(drives, [&](const std::vector<Complex>& U) {
    const auto window = Eigen::VectorXcd::Map(&U[first], size);
    Z.rightCols(2) << window.real(), window.imag();
    MatrixXd gram = gram_of(Z);
    sweep(gram, kDegrees);
    return gram.diagonal().tail(2).sum() > kLeastRoughness * window.squaredNorm();
  });
}

CMatrix squares_of(CMatrix M) {
  for (int k = 0; k < M.size(); ++k) M[k] = std::norm(M[k]);
  return M;
}

}  // namespace

FrequencyData local_rational_estimate(const Record& record, double confidence,
                                      const std::function<CMatrix(double)>& known) {
  const Segment& segment = *std::ranges::max_element(record.segments, {}, &Segment::size);
  const auto transform = [&](const VectorXd& signal) {
    return spectrum({signal.data() + segment.first, static_cast<std::size_t>(segment.size)});
  };
  Spectra U;
  Spectra R;
  Spectra Y;
  for (const Input& input : record.inputs) U.push_back(transform(input.held));
  for (const Input& reference : record.references) R.push_back(transform(reference.held));
  for (const Output& output : record.outputs)
    Y.push_back(transform(record.on_grid(output, output.values)));

  FrequencyData data{static_cast<int>(Y.size()), static_cast<int>(U.size())};
  const Index bins = (segment.size - 1) / 2;
  const Index unknowns = kCoefficients * (std::ssize(U) + 2) - 1;
  const Index least_reach = (unknowns + kFreedom) / 2;
  std::size_t shown = 0;
  for (Index centre = 2, reach = least_reach; centre <= bins && 2 * least_reach < bins;
       centre += std::clamp<Index>(centre / 30, 1, reach / 3)) {
    reach = std::max(least_reach, static_cast<Index>(kLeastReach * static_cast<double>(centre)));
    const Index size = 2 * reach + 1;
    const Index first = std::clamp<Index>(centre - reach, 1, bins + 1 - size);
    if (!are_rough(R.empty() ? U : R, first, size)) continue;
    Local local = fit_all(Y, R.empty() ? U : R, centre, first, size);
    if (!R.empty()) {
      const Local inputs = fit_all(U, R, centre, first, size);
      const CMatrix inverse = lti::inverse(inputs.response);
      local.response = local.response * inverse;
      // Twice the sum bounds the variance, however the two errors are correlated.
      local.variance = 2.0 * ((local.variance + squares_of(local.response) * inputs.variance) *
                              squares_of(inverse));
    }
    const double w = 2 * lti::kPi * static_cast<double>(centre) /
                     (static_cast<double>(segment.size) * record.sample_time);
    if (known) local.response += known(w);
    const auto freedom = static_cast<double>(size - unknowns);
    const double quantile = freedom * std::expm1(-std::log1p(-confidence) / freedom);
    CMatrix radii = local.variance;
    for (int k = 0; k < radii.size(); ++k) radii[k] = std::sqrt(quantile * radii[k].real());
    if (!std::isfinite(local.response.squared_norm() + radii.squared_norm())) continue;
    const bool is_shown =
        internal::error_share(local.response, radii) < 0.5 * internal::kNoiseShare;
    if (!is_shown && shown == 0) continue;
    data.frequency_rad_s.push_back(w);
    for (int k = 0; k < radii.size(); ++k) {
      data.response.push_back(local.response[k]);
      data.error_radius.push_back(radii[k].real());
      const double explained = std::norm(local.response[k]);
      data.coherence.push_back(explained /
                               (explained + static_cast<double>(size) * local.variance[k].real()));
    }
    if (is_shown) shown = data.frequency_rad_s.size();
  }
  data.frequency_rad_s.resize(shown);
  data.response.resize(shown * U.size() * Y.size());
  data.error_radius.resize(data.response.size());
  data.coherence.resize(data.response.size());
  return data;
}

}  // namespace loopwright::identification
