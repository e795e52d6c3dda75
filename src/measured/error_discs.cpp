#include "measured/error_discs.hpp"

#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "measured/trend.hpp"
#include "numeric/pseudo_inverse.hpp"

namespace loopwright::internal {
namespace {

using lti::CMatrix;
using lti::Complex;
using lti::magnitude;

/// A disc of 95 % has this many times the mean square error as its squared radius.
constexpr double kDiscQuantile = 3;
/// Files do not say how many averages their coherence comes from, so it is judged from the scatter
/// of the samples. Smoothing hides scatter and curvature mimics it; hence both limits.
constexpr double kFewestAverages = 4;
constexpr double kMostAverages = 32;
/// A coherence of 0 counts as this, so that its disc is huge but finite.
constexpr double kLeastCoherence = 1e-6;

/// The mean square error of one average, relative to the response.
double noise_to_signal(double coherence) {
  return std::max(1 - coherence, 0.0) / std::max(coherence, kLeastCoherence);
}

double estimate_averages(const FrequencyData& data) {
  const auto entries = static_cast<std::size_t>(data.outputs) * data.inputs;
  std::vector<double> estimates;
  for (std::size_t i = entries; i + entries < data.response.size(); ++i) {
    const Complex g = data.response[i];
    const double scatter =
        std::norm(data.response[i - entries] + data.response[i + entries] - 2.0 * g);
    // A second difference has six times the variance, and a median of ln 2 times its mean.
    const double averages =
        6 * std::log(2.0) * noise_to_signal(data.coherence[i]) * std::norm(g) / scatter;
    if (averages > 0) estimates.push_back(averages);
  }
  if (estimates.empty()) return kFewestAverages;
  return std::clamp(median(std::move(estimates)), kFewestAverages, kMostAverages);
}

/// The eigenvector of a nonnegative matrix's spectral radius, by repeated squaring.
CMatrix perron_vector(CMatrix A) {
  constexpr int kSquarings = 12;
  // A shift keeps a cyclic matrix from oscillating. It is in the units of the eigenvalue.
  const CMatrix square = A * A;
  Complex trace = 0;
  for (int i = 0; i < A.rows(); ++i) trace += square(i, i);
  A.add_identity(std::sqrt(trace.real() / A.rows()) + 1e-150);
  for (int k = 0; k < kSquarings; ++k) {
    A *= 1 / std::sqrt(A.squared_norm());
    A = A * A;
  }
  CMatrix ones(A.cols(), 1);
  std::fill_n(ones.data(), ones.size(), 1.0);
  return A * ones;
}

}  // namespace

std::vector<double> error_radii(const FrequencyData& data, const Source& source) {
  const auto is_size = [](double value) { return value >= 0 && std::isfinite(value); };
  if (!data.error_radius.empty()) {
    require(data.error_radius.size() == data.response.size() &&
                std::ranges::all_of(data.error_radius, is_size),
            source, "the data needs one finite error radius, 0 or more, for each response");
    return data.error_radius;
  }
  if (data.coherence.size() != data.response.size()) return {};
  require(std::ranges::all_of(data.coherence, is_size), source,
          "a coherence must be a number from 0 to 1");
  const double scale = kDiscQuantile / estimate_averages(data);
  std::vector<double> radii(data.response.size());
  for (std::size_t i = 0; i < radii.size(); ++i) {
    radii[i] = magnitude(data.response[i]) * std::sqrt(scale * noise_to_signal(data.coherence[i]));
  }
  return radii;
}

PerronRoot perron_root(const CMatrix& E, const CMatrix& M) {
  PerronRoot root{0, CMatrix(M.rows(), M.cols())};
  CMatrix by_size = E.transpose();
  if (std::min(M.rows(), M.cols()) == 1) {
    for (int k = 0; k < M.size(); ++k) root.value += E[k].real() * magnitude(M[k]);
  } else {
    const CMatrix A = E * entry_sizes(M);
    if (A.squared_norm() == 0) return root;
    if (!std::isfinite(A.squared_norm())) return {lti::kInfinity, root.slopes};
    const CMatrix right = perron_vector(A);
    const CMatrix left = perron_vector(A.transpose());
    // The largest ratio bounds the root from above, however rough the vector is.
    const CMatrix image = A * right;
    for (int i = 0; i < A.rows(); ++i) {
      if (right[i].real() > 0) root.value = std::max(root.value, image[i].real() / right[i].real());
    }
    const double overlap = (left.transpose() * right)[0].real();
    by_size = (overlap > 0 ? 1 / overlap : 0) * (E.transpose() * left * right.transpose());
  }
  for (int k = 0; k < M.size(); ++k) {
    if (M[k] != 0.0) root.slopes[k] = by_size[k] * std::conj(M[k]) / magnitude(M[k]);
  }
  return root;
}

double error_share(const CMatrix& G, const CMatrix& E) {
  if (E.squared_norm() == 0) return 0;
  return std::fmin(perron_root(E, lti::pseudo_inverse(G)).value, lti::kInfinity);
}

std::vector<double> error_shares(const FrequencyData& data, std::span<const double> radii) {
  std::vector<double> shares(radii.empty() ? 0 : data.frequency_rad_s.size());
  for (std::size_t k = 0; k < shares.size(); ++k) {
    shares[k] = error_share(sample_at(data, k), radii_at(radii, k, data.outputs, data.inputs));
  }
  return shares;
}

void keep_samples(FrequencyData& data, std::size_t first, std::size_t end) {
  const auto cut = [&, count = data.frequency_rad_s.size()](auto& values) {
    const std::size_t each = values.size() / count;
    values.resize(end * each);
    values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(first * each));
  };
  cut(data.frequency_rad_s);
  cut(data.response);
  cut(data.coherence);
  cut(data.error_radius);
}

CMatrix radii_at(std::span<const double> radii, std::size_t k, int outputs, int inputs) {
  CMatrix E(outputs, inputs);
  std::ranges::copy(radii.subspan(k * E.size(), E.size()), E.data());
  return E;
}

ErrorDiscs::ErrorDiscs(const FrequencyData& data, std::vector<double> radii)
    : w_(data.frequency_rad_s), radii_(std::move(radii)), first_(sample_at(data, 0)) {}

CMatrix ErrorDiscs::radii(double w, const CMatrix& G) const {
  const auto sample = [&](std::size_t k) { return radii_at(radii_, k, G.rows(), G.cols()); };
  if (w >= w_.back()) return (w_.back() / w) * sample(w_.size() - 1);
  if (w <= w_.front()) {
    CMatrix E = sample(0);
    for (int k = 0; k < E.size(); ++k) {
      if (first_[k] != 0.0) E[k] *= magnitude(G[k]) / magnitude(first_[k]);
    }
    return E;
  }
  const std::size_t k = std::ranges::lower_bound(w_, w) - w_.begin();
  const double share = (w - w_[k - 1]) / (w_[k] - w_[k - 1]);
  return (1 - share) * sample(k - 1) + share * sample(k);
}

}  // namespace loopwright::internal
