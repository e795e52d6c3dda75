#include "identify/state_filter.hpp"

#include <algorithm>
#include <array>

namespace loopwright::identification {
namespace {

/// Added to every state, which would otherwise decay into the slow subnormal numbers.
constexpr double kTrace = 1e-100;

/// exp(M t) - I by Taylor's series and squaring. The entries of a companion matrix span many
/// decades; the series keeps each to its own precision, where a norm-wise Pade step would not.
MatrixXd exponential_minus_one(const MatrixXd& M, double t, double fastest) {
  const int squarings = std::max(0, std::ilogb(4 * fastest * t + 1e-300) + 1);
  const MatrixXd X = std::ldexp(t, -squarings) * M;
  MatrixXd E = MatrixXd::Zero(M.rows(), M.cols());
  MatrixXd product(M.rows(), M.cols());
  for (Index k = M.rows() + 9; k > 0; --k) {
    product.noalias() = X.lazyProduct(E);
    E = (X + product) / static_cast<double>(k);
  }
  for (int k = 0; k < squarings; ++k) {
    product.noalias() = E.lazyProduct(E);
    E = 2 * E + product;
  }
  return E;
}

/// On entry row k + 1 holds what drives step k, and row 0 the start; on return, the states.
template <int n>
void propagate(const MatrixXd& transition, Rows& rows) {
  const Eigen::Matrix<double, n, n> A = transition.topLeftCorner<n, n>();
  using State = Eigen::Matrix<double, n, 1>;
  State x = State::Map(rows.data());
  for (Index k = 1; k < rows.rows(); ++k) {
    auto row = State::Map(rows.data() + k * n);
    x = (A.lazyProduct(x) + (row.array() + kTrace).matrix()).eval();
    row = x;
  }
}

void propagate(const MatrixXd& transition, Rows& rows) {
  static constexpr std::array<void (*)(const MatrixXd&, Rows&), Term::kHighestOrder> kByOrder{
      propagate<1>, propagate<2>, propagate<3>, propagate<4>,
      propagate<5>, propagate<6>, propagate<7>, propagate<8>};
  kByOrder.at(rows.cols() - 1)(transition, rows);
}

/// Adds M times row k of `signals` to row k + 1 of `rows`.
void add_drive(const MatrixXd& M, const Rows& signals, Rows& rows) {
  const Index steps = rows.rows() - 1;
  for (Index i = 0; i < M.rows(); ++i) {
    for (Index j = 0; j < M.cols(); ++j)
      rows.col(i).tail(steps) += M(i, j) * signals.col(j).head(steps);
  }
}

}  // namespace

StateFilter::StateFilter(const Term& term, double step, bool with_slopes)
    : n_(term.order()), numerator_(VectorXd::Zero(n_)), denominator_(term.denominator()) {
  numerator_.head(term.numerator.size()) = term.numerator;
  const Index size = with_slopes ? 2 * n_ : n_;
  MatrixXd M = MatrixXd::Zero(size + 1, size + 1);
  for (Index first = 0; first < size; first += n_) {
    M.block(first, first, n_, n_).diagonal(1).setOnes();
    M.row(first + n_ - 1).segment(first, n_) = -denominator_;
  }
  M(n_ - 1, size) = 1;
  if (with_slopes) M.row(size - 1).head(n_) = numerator_;
  double fastest = 0;
  for (const Complex pole : term.poles()) fastest += lti::magnitude(pole);

  const double steps = term.delay / step;
  whole_steps_ = static_cast<Index>(std::floor(steps));
  const double late = steps - std::floor(steps);
  const MatrixXd E = exponential_minus_one(M, step, fastest);
  transition_ = E.topLeftCorner(size, size) + MatrixXd::Identity(size, size);
  input_.resize(size, 2);
  input_.col(0) =
      (late == 0 ? E : exponential_minus_one(M, (1 - late) * step, fastest)).col(size).head(size);
  input_.col(1) = E.col(size).head(size) - input_.col(0);
}

Rows StateFilter::delayed(const Eigen::Ref<const VectorXd>& input, double before) const {
  Rows rows(input.size(), 2);
  const auto at = [&](Index k) { return k < 0 ? before : input[std::min(k, input.size() - 1)]; };
  for (Index k = 0; k < input.size(); ++k) {
    rows(k, 0) = at(k - whole_steps_);
    rows(k, 1) = at(k - whole_steps_ - 1);
  }
  return rows;
}

Rows StateFilter::states(const Rows& delayed) const {
  Rows x = Rows::Zero(delayed.rows(), n_);
  add_drive(input_.topRows(n_), delayed, x);
  propagate(transition_, x);
  return x;
}

Rows StateFilter::free_states(Index steps) const {
  Rows x = Rows::Zero(steps, n_);
  x(0, n_ - 1) = 1;
  propagate(transition_, x);
  return x;
}

Rows StateFilter::sensitivities(const Rows& delayed, const Rows& states,
                                const VectorXd& free) const {
  const Index steps = states.rows();
  Rows w = Rows::Zero(steps, n_);
  add_drive(input_.bottomRows(n_), delayed, w);
  add_drive(transition_.bottomLeftCorner(n_, n_), states, w);
  if (free.size() > 0) {
    Rows middle = free;
    middle.topRows(steps - 1) += free.tail(steps - 1);
    add_drive(0.5 * input_.topRows(n_).rowwise().sum(), middle, w);
  }
  propagate(transition_, w);

  Rows all(steps, n_ + 1);
  all.leftCols(n_) = w;
  // The output's rate of change.
  VectorXd by_state = -numerator_[n_ - 1] * denominator_;
  by_state.tail(n_ - 1) += numerator_.head(n_ - 1);
  all.col(n_) = numerator_[n_ - 1] * delayed.col(1);
  for (Index i = 0; i < n_; ++i) all.col(n_) += by_state[i] * states.col(i);
  return all;
}

}  // namespace loopwright::identification
