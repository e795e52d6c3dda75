#include "identify/model_error.hpp"

#include <algorithm>
#include <array>

#include "lti/rational.hpp"

namespace loopwright::identification {
namespace {

/// The bands: three equal complex lags of this relative width, their centres this ratio apart.
constexpr double kWidth = 0.6;
constexpr double kSpacing = 1.45;
constexpr double kHighestCentre = 0.7 * lti::kPi;
constexpr double kLowestCentre = 3;  ///< Times the record's length.
/// A deviation of this many times its root mean square comes by chance in one band of 8,000.
constexpr double kSignificant = 3;
/// A band's filter turns the phase, so it finds only about this share of a smooth deviation.
constexpr double kShareFound = 0.5;
constexpr double kNarrowPeak = 3;
/// Choosing the structure from the same data makes the covariance too small by about this factor.
constexpr double kSelection = 1.5;
/// Above the edge, the plant is taken to keep the gain that it has there for this ratio of
/// frequencies, and then to fall as 1 / w.
constexpr double kPlateau = 3;
/// A record that nowhere shows the plant better than this share can hide even its main resonance.
/// The gain that it allows from the edge on grows with this power of its share, up to that of a
/// damping of 0.04.
constexpr double kClearShare = 0.025;
constexpr double kHeadroomPower = 1.5;
constexpr double kMostHeadroom = 12;
/// What noise hides grows by about this over the octave after a step's edge. After a sweep's it
/// grows faster, and the record must be clearer in proportion, by up to the second factor.
constexpr double kStepFading = 1.4;
constexpr double kMostBlindness = 5;
/// So can one that ends before the gain falls, since a lag and the skirt of a resonance cancel.
/// These are shares of the gain in the best band that are left at the edge.
constexpr double kRolledOff = 0.5;
constexpr double kStillFlat = 0.85;
constexpr double kFlatHeadroom = 6;
/// A resonance has less damping than this, and reaches this share of its frequency to either side.
constexpr double kRingingDamping = 0.3;
/// In standard deviations.
constexpr double kExtreme = 3;
/// Times the record's length: a pole on the right that is faster would have shown.
constexpr double kSlowGrowth = 3;
/// Times the record's length: a load can hide this much growth of the poles under the second
/// figure.
constexpr double kGrowthUnderLoad = 4.5;
constexpr double kSlowUnderLoad = 10;
/// Above the edge, noise alone supports some resonance with about this chi-square.
constexpr double kResonanceEvidence = 20;

/// The band round `w` of a signal, as an analytic signal of gain 1 there, `lag` samples late. The
/// two differences keep out the low frequencies, where a step has most of its power.
std::pair<Rows, Rows> band_of(const VectorXd& signal, const Record& record, const Output& output,
                              double w, Index lag, bool from_rest) {
  const Complex pole = std::exp(Complex(-kWidth * w, w));
  const double lag_gain = 1 - std::abs(pole);
  const double scale = 2 / std::norm(1.0 - std::polar(1.0, -w));
  std::pair<Rows, Rows> bands{Rows(output.size(), 2), Rows(output.size(), 2)};
  for (std::size_t s = 0; s < record.segments.size(); ++s) {
    const Segment& segment = record.segments[s];
    std::array<Complex, 3> state{};
    double value = from_rest && !segment.follows_gap ? 0 : signal[segment.first];
    double slope = 0;
    Index next = segment.first;
    for (Index k = output.first[s]; k < output.first[s + 1]; ++k) {
      const Index now =
          std::min<Index>(std::lround(output.places[k]) - lag, segment.first + segment.size - 1);
      for (; next <= now; ++next) {
        const double change = signal[next] - std::exchange(value, signal[next]);
        // The trace keeps the states from going subnormal.
        state[0] =
            pole * state[0] + (lag_gain * scale * (change - std::exchange(slope, change)) + 1e-100);
        state[1] = pole * state[1] + lag_gain * state[0];
        state[2] = pole * state[2] + lag_gain * state[1];
      }
      bands.first.row(k) << state[2].real(), state[2].imag();
      bands.second.row(k) << state[1].real(), state[1].imag();
    }
  }
  return bands;
}

/// The mean square of `band_of` for white noise of variance 1.
double white_power(double w) {
  const double radius = std::exp(-kWidth * w);
  constexpr int kPoints = 200;
  const double reach = std::asinh(lti::kPi / (kWidth * w));
  double sum = 0;
  for (int k = 0; k < kPoints; ++k) {
    const double x = reach * ((2 * k + 1.0) / kPoints - 1);
    const double off = kWidth * w * std::sinh(x);
    const double lag = std::pow(1 - radius, 2) / std::norm(1.0 - std::polar(radius, off));
    sum += 4 * std::pow(std::sin(0.5 * (w + off)) / std::sin(0.5 * w), 4) * lag * lag * lag *
           kWidth * w * std::cosh(x) * 2 * reach / kPoints;
  }
  return sum / (2 * lti::kPi);
}

std::vector<Fraction> fractions_of(const Model& model) {
  std::vector<Fraction> fractions;
  for (const Term& term : model.terms) fractions.push_back(Fraction::of(term));
  return fractions;
}

Fraction shifted(Fraction term, const Eigen::Ref<const VectorXd>& change) {
  term.numerator += change.head(term.numerator.size());
  term.denominator += change.segment(term.numerator.size(), term.denominator.size());
  term.delay += change[term.numerator.size() + term.denominator.size()];
  return term;
}

/// A lag or a zero on the right can be traded for delay, but only while there is some. What would
/// take the delay under 0 is given back, with all that moves together with it.
VectorXd without_lead(const Fraction& term, VectorXd change, const MatrixXd& covariance) {
  const Index delay = change.size() - 1;
  const double lead = -(std::max(term.delay, 0.0) + change[delay]);
  if (lead > 0) change += lead / covariance(delay, delay) * covariance.col(delay);
  return change;
}

/// A linear step also moves a pole and a zero that nearly cancel across the axis, where the record
/// would have shown them; such a step is cut short.
Fraction shifted_within_reason(const Fraction& term, const VectorXd& change,
                               double fastest_growth) {
  const auto on_right = [](const std::vector<Complex>& roots, double least) {
    return std::ranges::count_if(roots, [&](Complex root) { return root.real() > least; });
  };
  for (double share = 1; share > 0.01; share *= 0.6) {
    const Fraction moved = shifted(term, share * change);
    const bool keeps_zeros = on_right(moved.zeros(), 0) <= on_right(term.zeros(), 0);
    if (keeps_zeros && on_right(moved.poles(), fastest_growth) == 0) return moved;
  }
  return term;
}

/// A load that wanders moves a mass as far as the input does, so under one cycle of the record its
/// error is not to be trusted. There a slow loop round it has no margin to spare. This rival asks
/// for a faster loop. Unset unless the term lags by over three eighths of a turn at that cycle.
std::optional<Fraction> creeping(Fraction term, double length) {
  const Complex cycle(0, 2 * lti::kPi / length);
  double lag = 0;
  for (const Complex zero : term.zeros()) lag -= std::arg(1.0 - cycle / zero);
  std::vector<Complex> poles = term.poles();
  for (Complex& pole : poles) {
    lag += std::arg(cycle - pole);
    if (lti::magnitude(pole) * length < kSlowUnderLoad) pole += kGrowthUnderLoad / length;
  }
  if (!(lag > 0.75 * lti::kPi)) return std::nullopt;
  term.denominator = VectorXd::Map(lti::from_roots(poles).data(), term.denominator.size());
  return term;
}

/// A mass may be 1 / (s^2 + a s + b). Friction and a spring both bend its response back, so a
/// record leaves them wide open only with opposite signs, which is an unstable plant. That takes
/// feedback to test; in open loop, friction alone stands for both. A lag of which the record holds
/// only the beginning is that friction, already fitted.
int movable_integrators(const OutputFit& fit, const Term& term) {
  const Record& record = fit.estimator.record();
  if (fit.feedback.found || fit.feedback.suspected || !record.references.empty())
    return term.integrators;
  const std::vector<Complex> poles = term.poles();
  const auto length = static_cast<double>(record.size());
  return !poles.empty() && lti::magnitude(poles.front()) * length < kSlowGrowth ? 0 : 1;
}

std::vector<int> movable_integrators(const OutputFit& fit, bool loose) {
  std::vector<int> counts;
  for (const Term& term : fit.model.terms)
    counts.push_back(loose ? movable_integrators(fit, term) : 0);
  return counts;
}

}  // namespace

ModelError::ModelError(const OutputFit& fit, double confidence, bool loose_integrators)
    : quantile_(std::sqrt(-std::log1p(-confidence))),
      covariance_(
          fit.estimator.covariance(fit.model, movable_integrators(fit, loose_integrators))) {
  for (Fraction& term : fractions_of(fit.model)) inputs_.push_back({std::move(term)});
  probe_bands(fit);
  for (Bands& bands : inputs_) find_ends(bands);
  for (const Model& rival : fit.rivals) {
    const double evidence = static_cast<double>(fit.estimator.output().size()) *
                            std::log(fit.model.variance / rival.variance);
    if (evidence > kResonanceEvidence || !rings_unseen(rival, fit.model))
      rivals_.push_back(fractions_of(rival));
  }
  fitted_rivals_ = rivals_.size();
  const auto length = static_cast<double>(fit.estimator.record().size());
  add_extremes(fit.model, length);
  if (loose_integrators && inputs_.size() == 1 && fit.model.noise.order() > 0) {
    if (const std::optional<Fraction> rival = creeping(inputs_[0].term, length))
      rivals_.push_back({*rival});
  }
  // A swing of which the record holds less than one period may as well be a mass under a load.
  for (std::size_t j = 0; j < inputs_.size(); ++j) {
    const Term& term = fit.model.terms[j];
    const std::vector<Complex> poles = term.poles();
    if (!loose_integrators || poles.empty() || std::abs(poles[0].imag()) < -2 * poles[0].real() ||
        std::abs(poles[0].imag()) * length > 2 * lti::kPi) {
      continue;
    }
    const Term mass =
        Term::from_poles({poles.begin() + 2, poles.end()}, term.integrators + 2, 0, 0);
    rivals_.emplace_back(fractions_of(fit.model))[j].denominator = mass.denominator();
  }
}

void ModelError::probe_bands(const OutputFit& fit) {
  const Record& record = fit.estimator.record();
  const Output& output = fit.estimator.output();
  const Residuals residuals = fit.estimator.residuals(fit.model);
  const VectorXd innovations = record.on_grid(output, residuals.innovations);
  const double variance = std::max(fit.model.variance, fit.estimator.variance_floor());
  for (double w = kHighestCentre; w * static_cast<double>(record.size()) > kLowestCentre;
       w /= kSpacing) {
    centres_.insert(centres_.begin(), w);
  }

  // Under feedback, a band of the input is partly the same band of the noise, which shows nothing.
  const Index known = residuals.nuisance.cols() + (fit.feedback.found ? 4 : 0);
  const Index count = 2 * std::ssize(inputs_);
  Rows Z(output.size(), known + count + 1);
  Z.leftCols(residuals.nuisance.cols()) = residuals.nuisance;
  Z.rightCols(1) = residuals.innovations;
  for (const double w : centres_) {
    const auto [noise, wider] = band_of(innovations, record, output, w, 1, true);
    if (fit.feedback.found) Z.middleCols(known - 4, 4) << noise, wider;
    const double power = noise.squaredNorm() / static_cast<double>(output.size());
    const double excess =
        excess_.emplace_back(std::sqrt(std::max(power / (variance * white_power(w)), 1.0)));
    for (std::size_t j = 0; j < inputs_.size(); ++j) {
      const auto lag = static_cast<Index>(std::floor(inputs_[j].term.delay)) + 1;
      Rows band = band_of(record.inputs[j].held, record, output, w, std::max<Index>(lag, 0),
                          !fit.model.starts_free())
                      .first;
      fit.model.noise.whiten(band, output.first);
      Z.middleCols(known + 2 * static_cast<Index>(j), 2) = band;
      inputs_[j].signal_to_noise.push_back(
          band.squaredNorm() / static_cast<double>(output.size()) /
          std::max(power, fit.estimator.variance_floor() * white_power(w)));
    }
    MatrixXd gram = gram_of(Z);
    sweep(gram, known);
    const MatrixXd inverse = regularised_inverse(gram.block(known, known, count, count));
    const VectorXd deviation = inverse * gram.col(known + count).segment(known, count);
    for (Index j = 0; j < std::ssize(inputs_); ++j) {
      const double spread = std::sqrt(variance * inverse.block(2 * j, 2 * j, 2, 2).trace());
      const double size = deviation.segment(2 * j, 2).norm();
      inputs_[j].unseen.push_back(quantile_ * excess * spread);
      inputs_[j].seen.push_back(size > kSignificant * excess * spread ? size / kShareFound : 0);
    }
  }
}

void ModelError::find_ends(Bands& bands) const {
  const auto share = [&](double w) {
    return between(bands.unseen, w) / std::abs(bands.term({0, w}));
  };
  if (bands.term.numerator.size() == 0) {
    bands.best = bands.edge =
        centres_[std::ranges::min_element(bands.unseen) - bands.unseen.begin()];
    bands.ceiling = between(bands.unseen, bands.edge);
    return;
  }
  bands.best = std::ranges::min(centres_, {}, share);
  for (double w = bands.best; w < lti::kPi; w *= 1.02) {
    if (share(w) < 1) bands.edge = w;
  }
  const double end = std::max(bands.edge, bands.best);
  const double kept = std::abs(bands.term({0, end}) / bands.term({0, bands.best}));
  const double flatness = std::min((kept - kRolledOff) / (kStillFlat - kRolledOff), 1.0);
  const double fading = between(bands.unseen, 2 * end) / between(bands.unseen, end);
  const double clear = kClearShare / std::min(std::fmax(fading / kStepFading, 1), kMostBlindness);
  const double for_noise = std::pow(share(bands.best) / clear, kHeadroomPower);
  bands.headroom = std::clamp(std::max(for_noise, kFlatHeadroom * flatness), 1.0, kMostHeadroom);
  bands.ceiling = bands.headroom * between(bands.unseen, end);
  for (const Complex pole : bands.term.poles()) {
    if (-pole.real() < kRingingDamping * pole.imag()) bands.resonances.push_back(pole.imag());
  }
}

bool ModelError::rings_unseen(const Model& rival, const Model& model) const {
  for (std::size_t j = 0; j < inputs_.size(); ++j) {
    const auto count = [&](const Model& of) {
      return std::ranges::count_if(of.terms[j].poles(), [&](Complex pole) {
        return pole.imag() > 0.7 * inputs_[j].edge && -pole.real() < kRingingDamping * pole.imag();
      });
    };
    if (count(rival) > count(model)) return true;
  }
  return false;
}

void ModelError::add_extremes(const Model& model, double length) {
  const std::vector<Fraction> nominal = fractions_of(model);
  for (std::size_t j = 0; j < nominal.size(); ++j) {
    const Bands& bands = inputs_[j];
    for (std::size_t k = 0;
         k < centres_.size() && centres_[k] <= bands.edge && !model.terms[j].is_zero(); ++k) {
      misfit_ = std::max(misfit_, bands.seen[k] / std::abs(bands.term({0, centres_[k]})));
    }
    if (model.terms[j].is_zero()) continue;
    const VectorXd slopes = nominal[j].slopes(1 / length).real();
    const VectorXd along =
        covariance_.matrix.middleCols(covariance_.first[j], slopes.size()) * slopes;
    const double deviation =
        std::sqrt(along.segment(covariance_.first[j], slopes.size()).dot(slopes));
    if (!(deviation > 0) || !along.allFinite()) continue;
    for (const double side : {-kExtreme, kExtreme}) {
      std::vector<Fraction>& rival = rivals_.emplace_back(nominal);
      for (std::size_t i = 0; i < rival.size(); ++i) {
        if (model.terms[i].is_zero()) continue;
        const Index first = covariance_.first[i];
        const Index size = rival[i].numerator.size() + rival[i].denominator.size() + 1;
        rival[i] = shifted_within_reason(
            rival[i],
            without_lead(rival[i], side / deviation * along.segment(first, size),
                         covariance_.matrix.block(first, first, size, size)),
            rival.size() > 1 && model.terms[i].integrators == 0 ? 0 : kSlowGrowth / length);
      }
    }
  }
}

double ModelError::between(const std::vector<double>& values, double w) const {
  const std::size_t k = std::ranges::lower_bound(centres_, w) - centres_.begin();
  if (k == 0 || k == centres_.size()) return k == 0 ? values.front() : values.back();
  const double share = std::log(w / centres_[k - 1]) / std::log(kSpacing);
  if (values[k - 1] == 0 || values[k] == 0) return std::lerp(values[k - 1], values[k], share);
  return values[k - 1] * std::pow(values[k] / values[k - 1], share);
}

double ModelError::radius(std::size_t input, double w) const {
  const Bands& bands = inputs_[input];
  const Complex s(0, w);
  const Complex G = bands.term(s);
  double parametric = 0;
  double unseen = between(bands.unseen, std::max(w, bands.best));
  if (bands.term.numerator.size() > 0) {
    const Eigen::VectorXcd slopes = bands.term.slopes(s);
    const auto own = covariance_.matrix.block(covariance_.first[input], covariance_.first[input],
                                              slopes.size(), slopes.size());
    const double variance =
        slopes.real().dot(own * slopes.real()) + slopes.imag().dot(own * slopes.imag());
    parametric = kSelection * quantile_ * between(excess_, w) * std::sqrt(std::max(variance, 0.0));
    // Below its best band the model is taken to miss no dynamics.
    if (w < bands.best) unseen *= std::abs(G / bands.term({0, bands.best}));
    if (w > bands.best)
      unseen *= std::pow(bands.headroom,
                         std::min(std::pow(w / std::max(bands.edge, bands.best), 2), 1.0));
  }
  for (std::size_t k = 0; k < fitted_rivals_; ++k) {
    parametric = std::max(parametric, std::abs(rivals_[k][input](s) - G));
  }
  // A peak is the inverse of a damping, so one that is hardly known may be far higher.
  if (std::ranges::any_of(bands.resonances,
                          [w](double peak) { return std::abs(w - peak) < kRingingDamping * peak; }))
    parametric *= 1 + (kNarrowPeak - 1) * std::min(std::norm(parametric / G), 1.0);
  // A deviation as large as the response itself may be the skirts of a much higher, narrow peak.
  double seen = between(bands.seen, w);
  if (G != 0.0) seen *= 1 + (kNarrowPeak - 1) * std::min(seen / std::abs(G), 1.0);
  if (w <= bands.edge) return std::max(parametric, unseen) + seen;
  const double ceiling =
      bands.ceiling * std::min(1.0, kPlateau * std::max(bands.edge, bands.best) / w);
  return std::max({parametric, std::min(unseen + seen, std::max(ceiling, seen)), std::abs(G)});
}

double ModelError::coherence(std::size_t input, double w) const {
  const auto explained = [&](const Bands& bands) {
    return std::norm(bands.term({0, w})) * between(bands.signal_to_noise, w);
  };
  double all = 1;
  for (const Bands& bands : inputs_) all += explained(bands);
  return explained(inputs_[input]) / all;
}

}  // namespace loopwright::identification
