#include "requirements/steps/estimate.hpp"

#include <algorithm>
#include <bit>

#include "numeric/fourier.hpp"

namespace loopwright::internal {
namespace {

/// A period holds the response, then a stretch that must be at rest, then negative time.
constexpr double kRestFrom = 0.55;
constexpr double kRestTo = 0.8;
/// The steps of measured data never come nearer to rest than this share of their size.
constexpr double kMeasuredRest = 1e-3;
constexpr std::size_t kFewestHarmonics = 32;
constexpr std::size_t kMostHarmonics = 2048;
/// The bandwidth reaches twice the frequency at which the map has fallen to a tenth, but stays
/// within these multiples of that at which it has fallen to half.
constexpr double kLeastBandwidth = 8;
constexpr double kMostBandwidth = 32;

double power_of_two_above(double value) { return std::exp2(std::ceil(std::log2(value))); }

/// What the frequency response tells of the steps.
struct Outline {
  std::vector<double> sizes;  ///< For each signal, the largest gain to its output.
  double period = 0, bandwidth = 0;
  double slow = 0;  ///< A frequency well below all motion.
};

Outline outline_of(const GoalMap& map, const CMatrix& jumps) {
  const double T = map.setup.sample_time;
  const Band band{1e-4 * map.setup.band.from,
                  std::min(1e3 * map.setup.band.to, 0.99 * lti::nyquist_frequency(T))};
  const std::vector<double> w =
      lti::log_spaced(band, 2 + static_cast<int>(4 * std::log10(band.to / band.from)));
  const Series H = map(Points(w, T));
  Outline outline{std::vector<double>(H.size(), std::numeric_limits<double>::min())};
  for (int i = 0; i < H.size(); ++i) {
    double& size = outline.sizes[i - i % H.cols()];
    for (std::size_t k = 0; k < w.size(); ++k) size = std::max(size, lti::magnitude(H.entry(k, i)));
  }
  double half = 0;
  double tenth = 0;
  double lag = 0;
  for (int i = 0; i < H.size(); ++i) {
    const double size = outline.sizes[i] = outline.sizes[i - i % H.cols()];
    for (std::size_t k = 0; k < w.size(); ++k) {
      const double rest = lti::magnitude(H.entry(k, i) - jumps[i].real()) / size;
      if (rest > 0.5) half = std::max(half, w[k]);
      if (rest > 0.1) tenth = std::max(tenth, w[k]);
      lag = std::max(lag, lti::magnitude(H.entry(k, i) - H.entry(0, i).real()) / (size * w[k]));
    }
  }
  const double delay = map.delay();
  // A static map has no time of its own.
  if (!(lag * band.to > 1e-3 && std::isfinite(lag))) lag = 1 / map.setup.band.centre();
  half = std::min(std::max(half, 1 / lag), 3 / delay);
  outline.period = std::max({8 * lag, 4 * delay, 32 * T});
  outline.bandwidth = std::clamp(2 * tenth, kLeastBandwidth * half, kMostBandwidth * half);
  outline.slow = 1e-3 * std::min(band.from, power_of_two_above(1 / outline.period));
  return outline;
}

}  // namespace

StepEstimate::StepEstimate(GoalMap map, const Structure& structure, Values theta, double rest,
                           int refinement)
    : map_(std::move(map)),
      structure_(&structure),
      theta_(std::move(theta)),
      rest_(map_.plant.data ? kMeasuredRest : std::ldexp(rest, -refinement)) {
  const double T = map_.setup.sample_time;
  if (T == 0) far_ = map_.sample(Points({map_.far_point()}));
  const Outline outline =
      outline_of(map_, T == 0 ? far_.map.at(0) : 0.0 * map_(map_.setup.point(1 / T)));
  zero_ = map_.sample(Points({map_.setup.point(outline.slow)}));

  const double unit = T > 0 ? T : 1 / map_.setup.band.centre();
  const auto most = static_cast<double>(kMostHarmonics << refinement);
  double period = unit * power_of_two_above(outline.period / unit);
  // A slow tail lowers the bandwidth. Ringing must not, or it would hide itself.
  const double wanted =
      std::min(std::ldexp(outline.bandwidth, refinement), 0.5 * lti::kPi * most / period);
  const double bandwidth = 2 * lti::kPi * power_of_two_above(wanted * unit / (2 * lti::kPi)) / unit;
  while (!transform(period, bandwidth, outline.sizes) && static_cast<double>(effort()) < most)
    period *= 2;
}

bool StepEstimate::transform(double period, double bandwidth, const std::vector<double>& sizes) {
  const double T = map_.setup.sample_time;
  std::size_t count =
      std::max<std::size_t>(std::lround(bandwidth * period / (2 * lti::kPi)), kFewestHarmonics);
  length_ = 4 * count;
  const bool every_sample = T > 0 && static_cast<double>(length_) * T > 0.75 * period;
  if (every_sample) {
    length_ = std::lround(period / T);
    count = length_ / 2;
  }
  step_ = every_sample ? T : period / static_cast<double>(length_);
  std::vector<double> w(count);
  for (std::size_t k = 0; k < count; ++k) w[k] = 2 * lti::kPi * static_cast<double>(k + 1) / period;
  harmonics_ = map_.sample({w, T});
  factors_.resize(count);
  for (std::size_t k = 0; k < count; ++k) {
    // Flat up to half the bandwidth, and then smoothly to nothing.
    const double beyond = std::max(2 * w[k] / w.back() - 1, 0.0);
    const double share = !every_sample    ? 1 - beyond * beyond * (3 - 2 * beyond)
                         : k + 1 == count ? 0.5
                                          : 1;
    factors_[k] = 2 * share / period * harmonics_.points.each[k].z() / harmonics_.points.each[k].x;
  }

  const auto last = static_cast<std::size_t>(kRestTo * static_cast<double>(length_));
  signals_.resize(sizes.size());
  bool at_rest = true;
  std::vector<Complex> spectrum(count);
  for (int i = 0; i < std::ssize(signals_); ++i) {
    Signal& signal = signals_[i];
    signal.final_value = zero_.map.entry(0, i).real();
    signal.area = zero_.map.entry(0, i).imag() / zero_.points.each[0].s.imag();
    const double jump = T == 0 ? far_.map.entry(0, i).real() : 0;
    for (std::size_t k = 0; k < count; ++k)
      spectrum[k] = factors_[k] * (harmonics_.map.entry(k, i) - jump);
    const Series x = lti::fourier_sums(spectrum, 1, length_);
    // The harmonic at 0 is a ramp, whose offset puts the last time at rest.
    const double slope = (signal.final_value - jump) / static_cast<double>(length_);
    signal.errors.resize(last + 1);
    for (std::size_t m = 0; m <= last; ++m) {
      signal.errors[m] =
          (x.entry(m, 0) - x.entry(last, 0)).real() - slope * static_cast<double>(last - m);
      if (static_cast<double>(m) > kRestFrom * static_cast<double>(length_) &&
          std::abs(signal.errors[m]) > rest_ * sizes[i])
        at_rest = false;
    }
  }
  return at_rest;
}

const std::vector<Complex>& StepEstimate::jacobian(int signal) const {
  std::vector<Complex>& all = jacobians_[signal];
  if (!all.empty()) return all;
  const std::size_t n = theta_.size();
  all.resize((effort() + 2) * n);
  const CMatrix u = unit_column(zero_.map.rows(), signal / cols());
  const CMatrix v = unit_column(cols(), signal % cols());
  const auto fill = [&](const GoalMap::Samples& samples, std::size_t first) {
    for (std::size_t k = 0; k < samples.points.size(); ++k) {
      map_.pull_back(samples, k, u, v, *structure_, theta_,
                     std::span(all).subspan((first + k) * n, n));
    }
  };
  fill(harmonics_, 0);
  fill(zero_, effort());
  fill(far_, effort() + 1);
  return all;
}

Values StepEstimate::gradient(std::span<const Partial> partials) const {
  Values total(theta_.size(), 0.0);
  const std::size_t last = signals_.front().errors.size() - 1;
  for (int i = 0; i < std::ssize(signals_); ++i) {
    if (std::ranges::count(partials, i, &Partial::signal) == 0) continue;
    // The adjoint of `transform`.
    std::vector<Complex> x(length_);
    double by_ramp = 0;
    Complex by_zero = 0;
    for (const auto& [signal, k, slope] : partials) {
      if (signal != i) continue;
      if (k < 0) {
        by_zero +=
            k == kFinalValue ? Complex(slope) : Complex(0, -slope / zero_.points.each[0].s.imag());
        continue;
      }
      x[k] += slope;
      x[last] -= slope;
      by_ramp -= slope * static_cast<double>(last - k) / static_cast<double>(length_);
    }
    const Series adjoint = lti::fourier_sums(x, 0, length_);
    const std::vector<Complex>& derivatives = jacobian(i);
    const auto add = [&](std::size_t point, Complex weight) {
      for (std::size_t p = 0; p < total.size(); ++p)
        total[p] += (weight * derivatives[point * total.size() + p]).real();
    };
    double by_jump = -by_ramp;
    for (std::size_t k = 0; k < effort(); ++k) {
      const Complex weight = factors_[k] * adjoint.entry(k + 1, 0);
      add(k, weight);
      by_jump -= weight.real();
    }
    add(effort(), by_zero + by_ramp);
    add(effort() + 1, by_jump);
  }
  return total;
}

}  // namespace loopwright::internal
