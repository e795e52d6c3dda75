#include "identify/prediction_error.hpp"

#include <algorithm>
#include <numeric>

#include "identify/state_filter.hpp"

namespace loopwright::identification {
namespace {

constexpr int kHighestTrend = 3;
/// Schwarz's log n is too mild for short records.
constexpr double kLeastPenalty = 6;
/// A zero with a time constant of over a third of the record is likelier a drift or a load than the
/// plant's, and it would turn the sign of the gain.
constexpr double kSlowZero = 3;
/// An integrator with a zero of even a tenth imitates a slow lag, with a trend to mend the rest.
constexpr double kSlowZeroOfIntegrator = 10;
/// What a real plant's nonlinearity offers such a zero grows with each sample.
constexpr double kSlowZeroPenalty = 20;
constexpr double kSlowZeroPenaltyEach = 0.04;
/// Among several paths, a slow or weak one that passes for an integrator would give the plant a
/// mode that no controller can be sure to hold.
constexpr double kOwnIntegrator = 12;
constexpr double kSlowPole = 0.5;
constexpr double kNarrowness = 3;
/// Slow noise can absorb any misfit at low frequency at almost no cost. This many samples' worth of
/// the plain output error favours the model that puts less of the output down to disturbances.
constexpr double kUnexplained = 6;
/// Few tests last only two or three dead times. This goes with the square of the delay's share.
constexpr double kLongDelay = 40;
/// Until its delay is over, a model with a free start explains the output by that alone. Where that
/// is much of the record, it may be matching each move of the input with the answer to the next.
constexpr double kBlindStart = 6;
/// In the criterion: a step that promises less ends the search.
constexpr double kConverged = 0.05;
/// Of the record.
constexpr double kLongestDelay = 0.6;
/// In the logarithm of a coefficient.
constexpr double kLongestStep = 1.5;

/// Where each kind of column starts.
struct Layout {
  Index starts = 0, numerators = 0, slopes = 0, noise = 0;
  Index order = 0;  ///< Of all terms together.

  Layout(const Model& model, const Record& record) {
    Index coefficients = 0;
    Index delays = 0;
    for (const Term& term : model.terms) {
      order += term.order();
      coefficients += term.numerator.size();
      delays += term.is_zero() ? 0 : 1;
    }
    starts = numerators = static_cast<Index>(record.experiments()) * (model.trend + 1);
    for (const Segment& segment : record.segments) {
      if (model.starts_free() || segment.follows_gap) numerators += order;
    }
    slopes = numerators + coefficients;
    noise = slopes + order + delays;
  }
};

/// Adds `change` to the nuisance and the numerators.
void add_linear(const Eigen::Ref<const VectorXd>& change, Model& model) {
  Index next = model.nuisance.size();
  model.nuisance += change.head(next);
  for (Term& term : model.terms) {
    term.numerator += change.segment(next, term.numerator.size());
    next += term.numerator.size();
  }
}

/// The derivative of the denominators, delays and noise by the parameters that are searched.
MatrixXd chain_rule(const Model& model, const Layout& layout) {
  const Index size = layout.noise - layout.slopes + 2 * model.noise.order();
  MatrixXd chain = MatrixXd::Zero(size, size);
  Index row = 0;
  Index col = 0;
  for (const Term& term : model.terms) {
    if (term.is_zero()) continue;
    chain.block(row, col, term.order(), term.shape.size()) = term.denominator_slopes();
    row += term.order();
    col += term.shape.size();
    chain(row++, col++) = 1;
  }
  while (row < size) chain(row++, col++) = 1;
  return chain.leftCols(col);
}

VectorXd searched(const Model& model, Index count) {
  VectorXd values(count);
  Index next = 0;
  for (const Term& term : model.terms) {
    if (term.is_zero()) continue;
    values.segment(next, term.shape.size()) = term.shape;
    next += term.shape.size();
    values[next++] = term.delay;
  }
  values.segment(next, model.noise.order()) = model.noise.d;
  values.tail(model.noise.order()) = model.noise.c;
  return values;
}

Model moved(Model model, const VectorXd& step, double length, double least_delay) {
  Index next = 0;
  for (Term& term : model.terms) {
    if (term.is_zero()) continue;
    term.shape +=
        step.segment(next, term.shape.size()).cwiseMin(kLongestStep).cwiseMax(-kLongestStep);
    next += term.shape.size();
    term.confine(length);
    term.delay = std::clamp(term.delay + step[next++], least_delay, kLongestDelay * length);
  }
  model.noise.d += step.segment(next, model.noise.order());
  model.noise.c += step.tail(model.noise.order());
  return model;
}

/// The damped Gauss-Newton step of a Gram matrix whose last column is the residual.
VectorXd damped_step(MatrixXd gram, double damping, const std::vector<bool>& held) {
  const Index n = gram.rows() - 1;
  gram.diagonal() *= 1 + damping;
  for (Index k = 0; k < n; ++k) {
    if (held[k]) gram(k, k) = 0;
  }
  sweep(gram, n);
  return gram.col(n).head(n);
}

/// From the input before the record to its first value.
double first_step_of(const Input& input, Start start) {
  if (start == Start::kFromZero) return input.rest;
  return start == Start::kFromMiddle ? -0.5 * (input.held.minCoeff() + input.held.maxCoeff()) : 0;
}

/// What the criterion adds for a model that fits by coincidence sooner than by physics.
double implausibility(const Model& model, double length) {
  double penalty = 0;
  for (const Term& term : model.terms) {
    int integrators = term.integrators;
    for (const Complex pole : term.poles()) {
      if (lti::magnitude(pole) * length < kSlowPole) ++integrators;
      // The narrower a resonance, the more places it had in which to match the noise by chance.
      if (pole.imag() > 0)
        penalty += kNarrowness * std::max(std::log(0.3 * pole.imag() / -pole.real()), 0.0);
    }
    for (const Complex zero : Fraction::of(term).zeros()) {
      if (lti::magnitude(zero) * length < (integrators > 0 ? kSlowZeroOfIntegrator : kSlowZero)) {
        penalty += kSlowZeroPenalty + kSlowZeroPenaltyEach * length;
      }
    }
    if (model.terms.size() > 1) penalty += kOwnIntegrator * integrators;
    penalty += (kLongDelay + (model.starts_free() ? kBlindStart * length : 0)) *
               std::pow(term.delay / length, 2);
  }
  return penalty;
}

/// Schwarz's penalty suits a coefficient whose effect is about the size of the noise. A drift or a
/// free response that is far larger had a far wider range to be tuned in.
/// The offset is exempt. With integrators, the input that holds the plant still counts half, since
/// it is seldom exactly the first.
double occam_factor(const Model& model, const MatrixXd& gram, double squares) {
  const auto each_after = [&](Index exempt) {
    MatrixXd rest = gram;
    sweep(rest, exempt);
    const Index count = model.nuisance.size() - exempt;
    const auto values = model.nuisance.tail(count);
    return std::log1p(std::max(values.dot(rest.bottomRightCorner(count, count) * values), 0.0) /
                      squares);
  };
  const int bias = std::min(model.trend, most_integrators(model));
  return 0.5 * bias * each_after(1) +
         static_cast<double>(model.nuisance.size() - 1 - bias) * each_after(1 + bias);
}

}  // namespace

int most_integrators(const Model& model) {
  return std::ranges::max(model.terms, {}, &Term::integrators).integrators;
}

Estimator::Estimator(const Record& record, Output output, double least_delay, double variance_floor)
    : record_(&record),
      output_(std::move(output)),
      least_delay_(least_delay),
      floor_(variance_floor),
      powers_(output_.size(), kHighestTrend + 1) {
  double start_s = 0;
  for (std::size_t s = 0; s < record.segments.size(); ++s) {
    const Segment& segment = record.segments[s];
    if (!segment.follows_gap) start_s = segment.start_s;
    const double shift =
        (segment.start_s - start_s) / record.sample_time - static_cast<double>(segment.first);
    for (Index k = output_.first[s]; k < output_.first[s + 1]; ++k) {
      const double t = (output_.places[k] + shift) / static_cast<double>(record.size());
      powers_.row(k) << 1, t, t * t, t * t * t;
    }
  }
}

double Estimator::penalty() const {
  return std::max(std::log(static_cast<double>(output_.size())), kLeastPenalty);
}

Rows Estimator::columns(const Model& model, bool with_slopes) const {
  const Layout layout(model, *record_);
  const Index last = with_slopes ? layout.noise : layout.slopes;
  const int substeps = record_->substeps;
  Rows Z = Rows::Zero(output_.size(), last + 1);
  const auto sample = [&](const Rows& signals, Index count, double sign, std::size_t s,
                          Index column) {
    const auto start = static_cast<double>(record_->segments[s].first);
    for (Index k = output_.first[s]; k < output_.first[s + 1]; ++k) {
      const double place = (output_.places[k] - start) * substeps;
      const auto step = std::min(static_cast<Index>(place), signals.rows() - 1);
      const double* const here = &signals(step, 0);
      const double* const next = step + 1 < signals.rows() ? here + signals.cols() : here;
      const double share = place - static_cast<double>(step);
      double* const out = &Z(k, column);
      for (Index i = 0; i < count; ++i) out[i] = sign * (here[i] + share * (next[i] - here[i]));
    }
  };

  VectorXd linear(layout.slopes);
  linear.head(layout.numerators) = model.nuisance;
  Index numerator = layout.numerators;
  Index slope = layout.slopes;
  Index first_start = layout.starts;
  for (std::size_t j = 0; j < model.terms.size(); ++j) {
    const Term& term = model.terms[j];
    if (term.is_zero()) continue;
    const StateFilter filter(term, 1.0 / substeps, with_slopes);
    Index start = first_start;
    for (std::size_t s = 0; s < record_->segments.size(); ++s) {
      const Segment& segment = record_->segments[s];
      const auto input =
          record_->inputs[j].fine.segment(segment.first * substeps, segment.size * substeps);
      const double first_step = first_step_of(record_->inputs[j], model.start);
      const Rows delayed =
          filter.delayed(input, segment.follows_gap ? input[0] : -first_step).array() + first_step;
      const Rows states = filter.states(delayed);
      sample(states, term.numerator.size(), 1, s, numerator);
      VectorXd free;
      if (model.starts_free() || segment.follows_gap) {
        const Rows free_states = filter.free_states(states.rows());
        sample(free_states, term.order(), 1, s, start);
        if (with_slopes)
          free = free_states.lazyProduct(model.nuisance.segment(start, term.order()));
        start += layout.order;
      }
      if (with_slopes)
        sample(filter.sensitivities(delayed, states, free), term.order() + 1, -1, s, slope);
    }
    linear.segment(numerator, term.numerator.size()) = term.numerator;
    numerator += term.numerator.size();
    slope += term.order() + 1;
    first_start += term.order();
  }
  for (std::size_t s = 0; s < record_->segments.size(); ++s) {
    const Index count = output_.first[s + 1] - output_.first[s];
    Z.block(output_.first[s],
            static_cast<Index>(record_->segments[s].experiment) * (model.trend + 1), count,
            model.trend + 1) = powers_.block(output_.first[s], 0, count, model.trend + 1);
  }
  const VectorXd error = output_.values - Z.leftCols(layout.slopes) * linear;
  Z.col(last) = error;
  return Z;
}

Model Estimator::solved(Model model) const {
  const Layout layout(model, *record_);
  const bool is_new = model.nuisance.size() != layout.numerators;
  if (is_new) {
    model.nuisance = VectorXd::Zero(layout.numerators);
    for (Term& term : model.terms) term.numerator.setZero();
  }
  model.variance = model.criterion = HUGE_VAL;
  const auto n = static_cast<double>(output_.size());
  // Solving for a correction keeps the digits that the normal equations lose.
  for (int pass = 0; pass < 2; ++pass) {
    const Rows Z = columns(model, false);
    Rows white = Z;
    model.noise.whiten(white, output_.first);
    MatrixXd gram = gram_of(white);
    const double before = gram(layout.slopes, layout.slopes);
    const MatrixXd nuisance = gram.topLeftCorner(layout.numerators, layout.numerators);
    const std::vector<bool> used = sweep(gram, layout.slopes);
    if (!gram.allFinite() || std::count(used.begin() + layout.numerators, used.end(), false) > 0)
      return model;
    add_linear(gram.col(layout.slopes), model);
    // Taken from the rows, since nearly dependent columns make the swept value fall too low.
    const VectorXd change = gram.col(layout.slopes).head(layout.slopes);
    const double squares =
        (white.col(layout.slopes) - white.leftCols(layout.slopes) * change).squaredNorm();
    if (pass == 0 && squares < 1e-6 * before) continue;
    auto count = static_cast<double>(std::ranges::count(used, true) + 2 * model.noise.order());
    for (const Term& term : model.terms) count += static_cast<double>(term.shape.size() + 1);
    if (model.start == Start::kFromZero || model.start == Start::kFromMiddle) count += 2;
    if (count > 0.5 * n) return model;
    model.variance = squares / (n - count);
    const VectorXd error = Z.col(layout.slopes) - Z.leftCols(layout.slopes) * change;
    const double unexplained = (error.array() - error.mean()).square().mean();
    model.criterion = n * std::log(std::max(squares / n, floor_)) +
                      kUnexplained * std::log(std::max(unexplained, floor_)) + penalty() * count +
                      implausibility(model, static_cast<double>(record_->size())) +
                      occam_factor(model, nuisance, n * std::max(model.variance, floor_));
    break;
  }
  return model;
}

MatrixXd Estimator::full_gram(const Model& model) const {
  Rows Z = columns(model, true);
  if (model.noise.order() == 0) return gram_of(Z);
  const Index last = Z.cols() - 1;
  Rows all(Z.rows(), last + 2 * model.noise.order() + 1);
  all.rightCols(all.cols() - last) = model.noise.slopes(Z.col(last), output_.first);
  model.noise.whiten(Z, output_.first);
  all.leftCols(last) = Z.leftCols(last);
  return gram_of(all);
}

Model Estimator::refined(Model model, double bar, int iterations) const {
  const auto length = static_cast<double>(record_->size());
  for (Term& term : model.terms) {
    term.confine(length);
    term.delay = std::clamp(term.delay, least_delay_, kLongestDelay * length);
  }
  model = solved(std::move(model));
  const Layout layout(model, *record_);
  double damping = 1e-3;
  for (int iteration = 0; iteration < iterations && model.criterion < HUGE_VAL; ++iteration) {
    MatrixXd gram = full_gram(model);
    sweep(gram, layout.slopes);
    const MatrixXd chain = chain_rule(model, layout);
    const Index n = chain.cols();
    MatrixXd with_residual = MatrixXd::Zero(chain.rows() + 1, n + 1);
    with_residual.topLeftCorner(chain.rows(), n) = chain;
    with_residual(chain.rows(), n) = 1;
    const MatrixXd reduced = with_residual.transpose() *
                             gram.bottomRightCorner(chain.rows() + 1, chain.rows() + 1) *
                             with_residual;
    if (!reduced.allFinite()) break;

    // A parameter at a limit that the gradient pushes against stays there.
    const VectorXd now = searched(model, n);
    const VectorXd nudge = 1e-6 * reduced.col(n).head(n).cwiseSign();
    const VectorXd room = searched(moved(model, nudge, length, least_delay_), n) - now;
    std::vector<bool> held(n);
    for (Index k = 0; k < n; ++k) held[k] = !(room[k] * nudge[k] > 1e-13);
    const double scale =
        static_cast<double>(output_.size()) /
        std::max(reduced(n, n), 1e-4 * floor_ * static_cast<double>(output_.size()));
    const double promise = scale * damped_step(reduced, 1e-8, held).dot(reduced.col(n).head(n));
    if (promise < kConverged) break;

    const double criterion = model.criterion;
    const double variance = model.variance;
    for (int tries = 0; tries < 6 && model.variance == variance; ++tries) {
      Model trial = moved(model, damped_step(reduced, damping, held), length, least_delay_);
      const VectorXd step = chain * (searched(trial, n) - now);
      add_linear(-gram.block(0, layout.slopes, layout.slopes, step.size()) * step, trial);
      trial.criterion = HUGE_VAL;
      if (trial.noise.is_invertible(output_.size())) trial = solved(std::move(trial));
      const bool better = trial.criterion < HUGE_VAL && trial.variance < variance;
      damping = better ? 0.15 * damping : std::max(10 * damping, 1e-4);
      if (better) model = std::move(trial);
    }
    const double gain = static_cast<double>(output_.size()) * std::log(variance / model.variance);
    const bool hopeless = iteration >= 1 && std::min(criterion, model.criterion) - 8 * gain > bar;
    if (!(gain > kConverged) || hopeless) break;
  }
  return model;
}

Residuals Estimator::residuals(const Model& model) const {
  const Layout layout(model, *record_);
  Rows Z = columns(model, false);
  Residuals found{.output_error = Z.col(layout.slopes)};
  Index numerator = layout.numerators;
  Index first_start = layout.starts;
  for (const Term& term : model.terms) {
    VectorXd& response = found.responses.emplace_back(
        Z.middleCols(numerator, term.numerator.size()) * term.numerator);
    for (Index start = first_start; !term.is_zero() && start < layout.numerators;
         start += layout.order) {
      response += Z.middleCols(start, term.order()) * model.nuisance.segment(start, term.order());
    }
    numerator += term.numerator.size();
    first_start += term.order();
  }
  model.noise.whiten(Z, output_.first);
  found.innovations = Z.col(layout.slopes);
  found.nuisance = Z.leftCols(layout.numerators);
  return found;
}

double Estimator::gain_deviations(const Model& model) const {
  const Index first = Layout(model, *record_).numerators;
  const VectorXd& numerator = model.terms[0].numerator;
  Rows Z = columns(model, false);
  model.noise.whiten(Z, output_.first);
  MatrixXd gram = gram_of(Z);
  sweep(gram, first);
  const Index n = numerator.size();
  VectorXd powers = VectorXd::Ones(n);
  for (Index k = 1; k < n; ++k) powers[k] = powers[k - 1] / static_cast<double>(record_->size());
  const double spread = powers.dot(regularised_inverse(gram.block(first, first, n, n)) * powers);
  return powers.dot(numerator) / std::sqrt(std::max(model.variance, floor_) * spread);
}

Covariance Estimator::covariance(const Model& model, std::span<const int> loose_integrators) const {
  const Layout layout(model, *record_);
  const MatrixXd all = full_gram(model);
  std::vector<Index> order(layout.numerators);
  std::iota(order.begin(), order.end(), 0);
  for (Index k = layout.noise; k + 1 < all.rows(); ++k) order.push_back(k);
  const Index unwanted = std::ssize(order);

  Covariance found;
  std::vector<Index> places;
  Index numerator = layout.numerators;
  Index slope = layout.slopes;
  Index size = 0;
  for (const Term& term : model.terms) {
    const int loose = loose_integrators.empty() ? 0 : loose_integrators[found.first.size()];
    found.first.push_back(size);
    if (term.is_zero()) continue;
    const auto add = [&](Index column, bool is_free) {
      if (is_free) order.push_back(column);
      if (is_free) places.push_back(size);
      ++size;
    };
    for (Index k = 0; k < term.numerator.size(); ++k) add(numerator++, true);
    for (int k = 0; k <= term.order(); ++k) add(slope++, k >= term.integrators - loose);
  }
  MatrixXd gram = all(order, order);
  sweep(gram, unwanted);
  const Index n = std::ssize(places);
  const MatrixXd inverse = regularised_inverse(gram.block(unwanted, unwanted, n, n));
  found.matrix = MatrixXd::Zero(size, size);
  found.matrix(places, places) = std::max(model.variance, floor_) * inverse;
  return found;
}

}  // namespace loopwright::identification
