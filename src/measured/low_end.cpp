#include <algorithm>
#include <cmath>

#include "measured/ends.hpp"
#include "measured/trend.hpp"

namespace loopwright::internal {
namespace {

using lti::CMatrix;
using lti::Complex;
using lti::kPi;

constexpr double kQuarterTurn = 0.5 * kPi;
constexpr double kLeastPhaseDoubt = kPi / 3;  ///< What a pole and a zero below the data may add,
constexpr double kLeastGainDoubt = 1.25;      ///< and their factor on the gain.
/// A slope within this of the asymptote's has nearly reached it.
constexpr double kSettledSlope = 0.35;
constexpr double kLeastFirstAgreement = 0.25;  ///< The cosine of about 75 degrees.
constexpr double kLeastAgreement = 0.5;  ///< Within 60 degrees of one sign, 120 from the other.
constexpr double kPhaseWeight = 0.7;  ///< Under 1, since a delay moves the phase but not the slope.
constexpr double kMostPivotNoise = 0.2;  ///< Above this share, noise can mimic an integrator.
constexpr double kTwoPoles = -1.3;       ///< A steeper excess slope may follow a resonance,
constexpr double kHiddenPeak =
    100;                         ///< which stands this far above its asymptotes at damping 0.005.
constexpr double kFlank = -2.5;  ///< Steeper than two poles' asymptote: the side of their peak.
constexpr int kLargestEstimate = 8;  ///< Of an order; a steeper slope is noise.
constexpr int kSteepestRise = 2;  ///< No plant's gain rises for long faster than w to this power.

/// The lowest samples, thinned to at most about a thousand. Elimination works on them in place.
struct Samples {
  std::vector<double> w;
  std::vector<CMatrix> G;

  Samples(const SampledCurve& curve, const std::vector<bool>& noise) {
    const auto all = curve.frequencies();
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (w.size() >= 12 && all[k] > 100 * all[0]) break;
      if (!noise.empty() && noise[k]) continue;
      if (w.size() >= 3 && all[k] < 1.004 * w.back()) continue;
      w.push_back(all[k]);
      G.push_back(curve.sample(k));
    }
  }
};

/// One entry of a factor.
struct Series {
  Complex first;
  Trend trend;
  int order = 0;

  /// The slope that the asymptote does not account for.
  [[nodiscard]] double excess() const { return trend.slope + order; }
  /// By Bode's relation the phase is 90 degrees times the slope, plus 180 if g is negative.
  [[nodiscard]] double sign_phase() const { return trend.phase - kQuarterTurn * trend.slope; }
  /// On evenly spaced lines the trend may lie past a zero, so the first line must agree with it.
  [[nodiscard]] bool has_clear_sign() const {
    const double sign = std::cos(sign_phase());
    const bool first_agrees =
        !trend.first_slope ||
        std::copysign(1, sign) * std::cos(trend.first_phase - kQuarterTurn * *trend.first_slope) >
            kLeastFirstAgreement;
    return std::abs(sign) > kLeastAgreement && std::abs(trend.turning) < kFastTurning &&
           first_agrees;
  }
  [[nodiscard]] LowEnd::Asymptote asymptote() const {
    const double half_turns = std::round(sign_phase() / kPi);
    return {std::abs(first) * (std::fmod(half_turns, 2) == 0 ? 1 : -1), order,
            trend.first_phase - kPi * half_turns + kQuarterTurn * order};
  }
};

/// Of the two whole numbers around the slope, the one that slope and phase together fit best.
int estimate_order(const Trend& trend) {
  const auto misfit = [&](double n) {
    return kQuarterTurn * std::abs(trend.slope + n) +
           kPhaseWeight * std::abs(std::remainder(trend.phase + kQuarterTurn * n, kPi));
  };
  const double n =
      std::floor(std::clamp<double>(-trend.slope, -kLargestEstimate, kLargestEstimate));
  return static_cast<int>(misfit(n) <= misfit(n + 1) ? n : n + 1);
}

template <typename Pick>
Series make_series(const Samples& samples, const Pick& pick) {
  std::vector<Complex> values;
  for (const CMatrix& G : samples.G) {
    const Complex value = pick(G);
    values.push_back(std::isfinite(std::norm(value)) ? value : 0.0);
  }
  const Trend trend = fit_trend(samples.w, values);
  return {values[0], trend, estimate_order(trend)};
}

/// Scales that bring the largest entry of each row and column to 1, so that units do not matter.
CMatrix equilibrating_scales(const CMatrix& G) {
  CMatrix scales(G.rows(), G.cols());
  std::fill_n(scales.data(), scales.size(), 1.0);
  for (const bool by_rows : {true, false}) {
    const int lines = by_rows ? G.rows() : G.cols();
    const int length = by_rows ? G.cols() : G.rows();
    for (int line = 0; line < lines; ++line) {
      const auto index = [&](int k) { return by_rows ? line * G.cols() + k : k * G.cols() + line; };
      double largest = 0;
      for (int k = 0; k < length; ++k) {
        largest = std::max(largest, std::abs(G[index(k)] * scales[index(k)]));
      }
      for (int k = 0; k < length && largest > 0; ++k) scales[index(k)] /= largest;
    }
  }
  return scales;
}

/// The steepest entry that is not mere noise, and among equals the largest; -1 if all are zero.
int choose_pivot(const Samples& samples, const CMatrix& scales) {
  int best = -1;
  double best_score = -lti::kInfinity;
  for (int entry = 0; entry < scales.size(); ++entry) {
    const double size = std::abs(samples.G[0][entry] * scales[entry]);
    if (!(size > 1e-12)) continue;
    const Series series = make_series(samples, [&](const CMatrix& G) { return G[entry]; });
    const int order = series.trend.noise < kMostPivotNoise ? std::max(series.order, 0) : 0;
    const double score = 100 * order + std::log(size) - 5 * series.trend.noise;
    if (score > best_score) {
      best = entry;
      best_score = score;
    }
  }
  return best;
}

struct Factors {
  std::vector<Series> column, row;
  Series pivot;
};

/// Takes one term of rank one out of the samples.
Factors eliminate(Samples& samples, int row, int col) {
  const int rows = samples.G[0].rows();
  const int cols = samples.G[0].cols();
  const auto multiplier = [&](int i, int j) {
    Series series = make_series(samples, [&](const CMatrix& G) { return G(i, j) / G(row, col); });
    series.order = std::min(series.order, 0);
    return series;
  };
  Factors factors;
  for (int i = 0; i < rows; ++i) factors.column.push_back(multiplier(i, col));
  for (int j = 0; j < cols; ++j) factors.row.push_back(multiplier(row, j));
  factors.pivot = make_series(samples, [&](const CMatrix& G) { return G(row, col); });
  factors.pivot.order = std::max(factors.pivot.order, 0);
  for (CMatrix& G : samples.G) {
    const CMatrix before = G;
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < cols; ++j) {
        G(i, j) = i == row || j == col
                      ? 0.0
                      : before(i, j) - before(i, col) * (before(row, j) / before(row, col));
      }
    }
  }
  return factors;
}

/// Moves the orders to the declared total, one at a time, where the slopes object least.
void distribute(int declared, std::vector<Factors>& terms) {
  int total = 0;
  for (const Factors& term : terms) total += term.pivot.order;
  while (total != declared) {
    const int step = total < declared ? 1 : -1;
    Series* best = nullptr;
    for (Factors& term : terms) {
      if (term.pivot.order + step < 0) continue;
      if (best == nullptr || step * term.pivot.excess() < step * best->excess()) best = &term.pivot;
    }
    if (best == nullptr) return;
    best->order += step;
    total += step;
  }
}

void widen(LowEnd::Uncertainty& doubt, const Series& pivot, bool estimated, int unstable_poles) {
  const double excess = pivot.excess();
  const bool guessed = estimated && pivot.order > 0;
  const bool unsettled = std::abs(excess) > kSettledSlope;
  doubt.phase = std::max(doubt.phase, kLeastPhaseDoubt + std::abs(pivot.asymptote().offset));
  const double peak = excess < kTwoPoles ? kHiddenPeak : 1;
  doubt.factor = std::max(
      doubt.factor, peak * kLeastGainDoubt *
                        std::exp(std::min(std::abs(excess), kSettledSlope) + pivot.trend.noise));
  if (unsettled) {
    int& side = excess < 0 ? doubt.steeper : doubt.flatter;
    side =
        std::max(side, static_cast<int>(std::ceil(std::fmin(std::abs(excess), kLargestEstimate))));
  }
  // Bode's relation fails for a zero or an unstable pole below the data, which may be on either
  // side of the axis, and on the flank of a resonance.
  const bool zero_below = excess > kSettledSlope && !guessed;
  const bool unstable_below = unstable_poles > 0 && (unsettled || guessed);
  const bool on_flank = excess < kFlank || (!pivot.trend.steady && (unsettled || guessed));
  doubt.blind = doubt.blind || !pivot.has_clear_sign() || zero_below || unstable_below || on_flank;
}

/// The most by which an entry's phase rises above its first. A jump counts as a lag.
double largest_lead(const SampledCurve& curve) {
  double largest = 0;
  for (int entry = 0; entry < curve.entries(); ++entry) {
    double lead = 0;
    for (std::size_t k = 1; k < curve.size(); ++k) {
      const double step = std::arg(curve.value(k, entry) * std::conj(curve.value(k - 1, entry)));
      lead += step > kQuarterTurn ? step - 2 * kPi : step;
      largest = std::max(largest, lead);
    }
  }
  return largest;
}

Complex evaluate(const LowEnd::Asymptote& asymptote, Complex s) {
  Complex value = asymptote.gain * std::polar(1.0, asymptote.offset * s.imag());
  const Complex factor = asymptote.order > 0 ? 1.0 / s : s;
  for (int i = 0; i < std::abs(asymptote.order); ++i) value *= factor;
  return value;
}

}  // namespace

LowEnd::LowEnd(const SampledCurve& curve, std::optional<int> integrators, int unstable_poles,
               const std::vector<bool>& noise)
    : rows_(curve.rows()), cols_(curve.cols()), first_frequency_(curve.frequencies().front()) {
  Samples samples(curve, noise);
  const bool is_noise = samples.w.size() < 3 || samples.w.front() > first_frequency_;
  if (is_noise) samples = Samples(curve, {});
  const CMatrix scales = equilibrating_scales(samples.G[0]);
  std::vector<Factors> terms;
  for (int entry = 0; (entry = choose_pivot(samples, scales)) >= 0;) {
    terms.push_back(eliminate(samples, entry / cols_, entry % cols_));
  }
  if (integrators) distribute(*integrators, terms);
  // An integrator that shows in no entry, only in what elimination leaves, may act along any
  // direction, and the sign of the loop's gain depends on which.
  const auto order = [](const Factors& term) { return term.pivot.order; };
  const bool is_buried = !std::ranges::is_sorted(terms, std::greater(), order);
  doubt_.blind = is_noise || terms.empty() || is_buried;

  for (const Factors& term : terms) {
    widen(doubt_, term.pivot, !integrators, unstable_poles);
    integrators_ += term.pivot.order;
    Direction& direction = directions_.emplace_back();
    direction.pivot = term.pivot.asymptote();
    for (const Series& series : term.column) direction.column.push_back(series.asymptote());
    for (const Series& series : term.row) direction.row.push_back(series.asymptote());
    // The multipliers drop out of the determinant of a square plant, but not of any other.
    if (rows_ == cols_) continue;
    for (const Series& series : rows_ > cols_ ? term.column : term.row) {
      if (series.first == 0.0 || series.order < 0 || series.has_clear_sign()) continue;
      doubt_.blind = true;
    }
  }
  integrators_ = integrators.value_or(integrators_);
  // Even lines show a delay only up to whole turns from one to the next. If what is left is a lead,
  // more than zeros and unstable poles explain, then a turn is missing below the first line too.
  const double explained = kQuarterTurn * (integrators_ + kSteepestRise) + kPi * unstable_poles;
  if (curve.is_evenly_spaced() && largest_lead(curve) > explained) doubt_.phase += 2 * kPi;
}

CMatrix LowEnd::response(Complex s) const {
  const Complex scaled = s / first_frequency_;
  CMatrix G(rows_, cols_);
  for (const Direction& direction : directions_) {
    const Complex pivot = evaluate(direction.pivot, scaled);
    if (G.is_scalar()) return CMatrix(pivot);
    CMatrix row(1, cols_);
    for (int j = 0; j < cols_; ++j) row[j] = evaluate(direction.row[j], scaled);
    for (int i = 0; i < rows_; ++i) {
      const Complex left = evaluate(direction.column[i], scaled) * pivot;
      for (int j = 0; j < cols_; ++j) G(i, j) += left * row[j];
    }
  }
  return G;
}

}  // namespace loopwright::internal
