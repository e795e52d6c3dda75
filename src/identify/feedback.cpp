#include "identify/feedback.hpp"

#include <algorithm>
#include <set>

namespace loopwright::identification {
namespace {

/// Enough for a PID with a filter or a notch, and a few samples of delay.
constexpr Index kLags = 6;
/// With 7 degrees of freedom, chance passes this about once in a million records.
constexpr double kLeastChiSquare = 42;
/// Less than this share of an input's news from outside the loop is rounding.
constexpr double kLeastExcitation = 1e-4;

/// An input is random if its own past leaves this share of its changes open.
constexpr double kLeastSurprise = 0.2;

/// Times the record's length: a slower pole on the right is among a model's rivals.
constexpr double kSlowestGrowth = 2;
constexpr double kUnstableDeviations = 4;

/// The sums of squares left of `u` after regressing it on its own past, and then also on the
/// present and past of `others`.
std::pair<double, double> unpredicted(const VectorXd& u, const std::vector<VectorXd>& others) {
  const Index rows = u.size() - kLags;
  Rows Z(rows, 2 + kLags + std::ssize(others) * (kLags + 1));
  Z.col(0).setOnes();
  Index next = 1;
  for (Index lag = 1; lag <= kLags; ++lag) Z.col(next++) = u.segment(kLags - lag, rows);
  for (const VectorXd& other : others) {
    for (Index lag = 0; lag <= kLags; ++lag) Z.col(next++) = other.segment(kLags - lag, rows);
  }
  Z.col(next) = u.tail(rows);
  MatrixXd own = gram_of(Z);
  MatrixXd all = own;
  sweep(own, 1 + kLags);
  sweep(all, next);
  const double rounding = 1e-12 * u.squaredNorm();
  return {std::max(own(next, next), rounding), std::max(all(next, next), rounding)};
}

/// Regresses y on averages of its own past and of the inputs' over all time scales: A(z) y = B(z) u
/// + e. A has the plant's unstable poles among its roots, and is 1 at infinity, so a value that is
/// clearly negative at some z > 1 shows one.
bool has_unstable_pole(const VectorXd& y, const std::vector<VectorXd>& inputs) {
  const auto length = static_cast<double>(y.size());
  std::vector<double> poles;
  for (double memory = 2; memory < length / 8; memory *= 2.5) poles.push_back(1 - 1 / memory);
  const Index each = kLags + std::ssize(poles);
  const Index last = 1 + std::ssize(poles) + each * (1 + std::ssize(inputs));
  if (y.size() < 3 * last) return false;
  Rows Z = Rows::Zero(y.size(), last + 1);
  Z.col(0).setOnes();
  Z.col(last) = y;
  Index next = 1;
  const auto add_average = [&](const VectorXd& signal, double pole, double start) {
    Z(0, next) = start;
    for (Index k = 1; k < y.size(); ++k)
      Z(k, next) = pole * Z(k - 1, next) + (1 - pole) * signal[k - 1] + 1e-100;
    ++next;
  };
  const auto add_past = [&](const VectorXd& signal) {
    for (Index lag = 1; lag <= kLags; ++lag)
      Z.col(next++).tail(y.size() - lag) = signal.head(y.size() - lag);
    for (const double pole : poles) add_average(signal, pole, 0);
  };
  // The averages' unknown starts.
  for (const double pole : poles) add_average(VectorXd::Zero(y.size()), pole, 1);
  for (const VectorXd& input : inputs) add_past(input);
  add_past(y);
  MatrixXd gram = gram_of(Z.bottomRows(y.size() - kLags));
  const double rounding = 1e-10 * gram(last, last);
  sweep(gram, last);
  const double variance =
      std::max(gram(last, last), rounding) / (length - static_cast<double>(last + kLags));
  VectorXd basis(each);
  for (double growth = kSlowestGrowth / length; growth < 1; growth *= 1.5) {
    const double z = std::exp(growth);
    for (Index i = 0; i < each; ++i) {
      basis[i] = i < kLags ? std::pow(z, -1 - i) : (1 - poles[i - kLags]) / (z - poles[i - kLags]);
    }
    const double A = 1 - basis.dot(gram.col(last).segment(last - each, each));
    if (A < -kUnstableDeviations *
                std::sqrt(variance *
                          basis.dot(gram.block(last - each, last - each, each, each) * basis)))
      return true;
  }
  return false;
}

}  // namespace

bool is_stepped(const Record& record) {
  return std::ranges::all_of(record.inputs, [](const Input& input) {
    const VectorXd& u = input.held;
    const Index changes = (u.tail(u.size() - 1).array() != u.head(u.size() - 1).array()).count();
    return 10 * changes < u.size() || std::set<double>(u.begin(), u.end()).size() <= 3;
  });
}

Feedback find_feedback(const Estimator& estimator, const Model& model) {
  const Record& record = estimator.record();
  Feedback feedback{.found = !record.references.empty()};
  if (is_stepped(record) || model.variance < 4 * estimator.variance_floor()) return feedback;
  const VectorXd innovations =
      record.on_grid(estimator.output(), estimator.residuals(model).innovations);
  feedback.unexcited = true;
  for (const Input& input : record.inputs) {
    const Segment& segment = record.liveliest(input);
    if (segment.size < 10 * kLags) return {.found = feedback.found};
    const auto part = [&](const VectorXd& signal) {
      return signal.segment(segment.first, segment.size);
    };
    const auto [own, helped] = unpredicted(part(input.held), {part(innovations)});
    const auto freedom = static_cast<double>(segment.size - 3 * kLags);
    const double chi_square = freedom * std::log(own / helped);
    feedback.found = feedback.found || chi_square > kLeastChiSquare;
    feedback.evidence = std::max(feedback.evidence, chi_square - (kLags + 1) * estimator.penalty());

    std::vector<VectorXd> outputs;
    for (const Output& output : record.outputs) {
      outputs.emplace_back(part(record.on_grid(output, output.values)).array() -
                           output.values.mean());
    }
    const double left = unpredicted(part(input.held), outputs).second;
    feedback.unexcited = feedback.unexcited && left < kLeastExcitation * own;
    // The output remembers the input, so it also helps to predict one that follows a pattern.
    const auto u = part(input.held);
    const bool is_random =
        own > kLeastSurprise * (u.tail(u.size() - 1) - u.head(u.size() - 1)).squaredNorm();
    feedback.suspected =
        feedback.suspected || (is_random && freedom * std::log(own / left) > kLeastChiSquare);
  }
  feedback.unexcited = feedback.unexcited && feedback.found;
  if (feedback.found || feedback.suspected) {
    const Segment& segment = *std::ranges::max_element(record.segments, {}, &Segment::size);
    const auto centred = [&](const VectorXd& signal) -> VectorXd {
      return signal.segment(segment.first, segment.size).array() -
             signal.segment(segment.first, segment.size).mean();
    };
    std::vector<VectorXd> inputs;
    for (const Input& input : record.inputs) inputs.push_back(centred(input.held));
    feedback.holds_unstable_plant = has_unstable_pole(
        centred(record.on_grid(estimator.output(), estimator.output().values)), inputs);
  }
  return feedback;
}

}  // namespace loopwright::identification
