#include "identify/spectrum.hpp"

#include <algorithm>
#include <bit>
#include <numbers>
#include <numeric>
#include <unsupported/Eigen/FFT>

namespace loopwright::identification {
namespace {

using Complex = std::complex<double>;
using Series = std::vector<Complex>;

constexpr std::size_t kShortestPeriod = 16;
constexpr double kLeastCorrelation = 0.97;

Series transform(const Series& samples, bool inverse = false) {
  thread_local Eigen::FFT<double> fft;
  Series result(samples.size());
  if (inverse) {
    fft.inv(result.data(), samples.data(), std::ssize(samples));
  } else {
    fft.fwd(result.data(), samples.data(), std::ssize(samples));
  }
  return result;
}

bool has_small_factors(std::size_t n) {
  for (std::size_t factor = 2; factor < 40; ++factor) {
    while (n % factor == 0) n /= factor;
  }
  return n == 1;
}

/// Bluestein's transform as a convolution: the period of a PRBS is often prime.
Series chirp_transform(const Series& samples) {
  const std::size_t n = samples.size();
  Series chirp(n);
  Series signal(std::bit_ceil(2 * n));
  Series kernel(signal.size());
  for (std::size_t k = 0; k < n; ++k) {
    chirp[k] = std::polar(
        1.0, -std::numbers::pi * static_cast<double>(k * k % (2 * n)) / static_cast<double>(n));
    signal[k] = samples[k] * chirp[k];
    kernel[k] = kernel[(kernel.size() - k) % kernel.size()] = std::conj(chirp[k]);
  }
  signal = transform(signal);
  std::ranges::transform(signal, transform(kernel), signal.begin(), std::multiplies());
  std::ranges::transform(chirp, transform(signal, true), chirp.begin(), std::multiplies());
  return chirp;
}

}  // namespace

Series spectrum(std::span<const double> samples) {
  const Series series(samples.begin(), samples.end());
  Series bins = has_small_factors(series.size()) ? transform(series) : chirp_transform(series);
  bins.resize(samples.size() / 2 + 1);
  return bins;
}

std::vector<double> correlation(std::span<const double> a, std::span<const double> b) {
  const auto padded = [](std::span<const double> samples) {
    Series series(samples.begin(), samples.end());
    series.resize(std::bit_ceil(2 * samples.size()));
    return transform(series);
  };
  Series product = padded(a);
  std::ranges::transform(product, a.data() == b.data() ? product : padded(b), product.begin(),
                         [](Complex x, Complex y) { return x * std::conj(y); });
  product = transform(product, true);
  std::vector<double> sums(a.size());
  for (std::size_t lag = 0; lag < sums.size(); ++lag) sums[lag] = product[lag].real();
  return sums;
}

std::optional<std::size_t> find_period(std::span<const double> samples) {
  const std::size_t n = samples.size();
  if (n < 2 * kShortestPeriod) return std::nullopt;
  const double mean = std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(n);
  std::vector<double> centred(n);
  std::vector<double> energy{0};
  for (std::size_t k = 0; k < n; ++k) {
    centred[k] = samples[k] - mean;
    energy.push_back(energy.back() + centred[k] * centred[k]);
  }
  const std::vector<double> sums = identification::correlation(centred, centred);
  const auto correlation = [&](std::size_t lag) {
    return sums[lag] / std::sqrt(energy[n - lag] * (energy[n] - energy[lag]));
  };

  // Past the central lobe, the first peak that is as good as the best.
  std::size_t first = 1;
  while (first <= n / 2 && correlation(first) > 0.5) ++first;
  double best = 0;
  for (std::size_t lag = first; lag <= n / 2; ++lag) best = std::max(best, correlation(lag));
  if (!(best > kLeastCorrelation)) return std::nullopt;
  std::size_t lag = first;
  while (!(1 - correlation(lag) <= 2 * (1 - best) + 1e-9)) ++lag;
  while (lag < n / 2 && correlation(lag + 1) > correlation(lag)) ++lag;
  return lag >= kShortestPeriod ? std::optional(lag) : std::nullopt;
}

}  // namespace loopwright::identification
