#include "methods/minimax/projection.hpp"

#include <Eigen/Jacobi>
#include <limits>
#include <vector>

namespace loopwright::internal::minimax {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The active constraints, with their normals factored as Q R.
class ActiveSet {
 public:
  explicit ActiveSet(Index n) : Q_(MatrixXd::Identity(n, n)), R_(MatrixXd::Zero(n, n)) {}

  [[nodiscard]] Index size() const { return static_cast<Index>(members_.size()); }
  [[nodiscard]] Index member(Index k) const { return members_[k]; }

  /// Splits a normal into a combination `dual` of the active ones and the rest, `primal`.
  void split(const Eigen::Ref<const VectorXd>& normal, VectorXd& primal, VectorXd& dual) {
    const Index q = size();
    rotated_.noalias() = Q_.transpose() * normal;
    primal.noalias() = Q_.rightCols(Q_.cols() - q) * rotated_.tail(Q_.cols() - q);
    dual = R_.topLeftCorner(q, q).triangularView<Eigen::Upper>().solve(rotated_.head(q));
  }

  /// Adds the normal last given to `split`.
  void add(Index constraint) {
    const Index q = size();
    for (Index k = Q_.cols() - 1; k > q; --k) {
      Eigen::JacobiRotation<double> rotation;
      rotation.makeGivens(rotated_[k - 1], rotated_[k]);
      rotated_.applyOnTheLeft(k - 1, k, rotation.adjoint());
      Q_.applyOnTheRight(k - 1, k, rotation);
    }
    R_.col(q).head(q + 1) = rotated_.head(q + 1);
    members_.push_back(constraint);
  }

  void drop(Index position) {
    members_.erase(members_.begin() + position);
    for (Index k = position; k < size(); ++k) R_.col(k) = R_.col(k + 1);
    R_.col(size()).setZero();
    for (Index k = position; k < size(); ++k) {
      Eigen::JacobiRotation<double> rotation;
      rotation.makeGivens(R_(k, k), R_(k + 1, k));
      R_.middleCols(k, size() - k).applyOnTheLeft(k, k + 1, rotation.adjoint());
      Q_.applyOnTheRight(k, k + 1, rotation);
    }
  }

 private:
  MatrixXd Q_, R_;
  VectorXd rotated_;
  std::vector<Index> members_;
};

/// Moves until `violated` holds, dropping constraints whose multipliers reach zero on the way.
bool enforce(Index violated, const MatrixXd& normals, double limit, ActiveSet& active,
             Projection& state) {
  constexpr double kUnlimited = std::numeric_limits<double>::infinity();
  const auto normal = normals.col(violated);
  VectorXd primal;
  VectorXd dual;
  while (true) {
    active.split(normal, primal, dual);
    const bool independent = primal.squaredNorm() > 1e-24 * normal.squaredNorm();
    const double full =
        independent ? (normal.dot(state.point) - limit) / primal.squaredNorm() : kUnlimited;
    double step = full;
    Index blocking = -1;
    for (Index k = 0; k < active.size(); ++k) {
      if (dual[k] > 0 && state.multipliers[active.member(k)] < step * dual[k]) {
        step = state.multipliers[active.member(k)] / dual[k];
        blocking = k;
      }
    }
    if (!(step < kUnlimited)) return false;

    if (independent) state.point -= step * primal;
    for (Index k = 0; k < active.size(); ++k) state.multipliers[active.member(k)] -= step * dual[k];
    state.multipliers[violated] += step;
    if (blocking < 0) {
      active.add(violated);
      return true;
    }
    state.multipliers[active.member(blocking)] = 0;
    active.drop(blocking);
  }
}

}  // namespace

Projection project(const VectorXd& target, const MatrixXd& normals, const VectorXd& limits) {
  Projection state{target, VectorXd::Zero(limits.size()), limits.size() == 0};
  if (state.solved) return state;
  const VectorXd inverse_length =
      normals.colwise().norm().cwiseMax(1e-150).cwiseInverse().transpose();
  const double tolerance = 1e-13 * (1 + target.norm());
  ActiveSet active(target.size());
  VectorXd excess(limits.size());
  for (Index iteration = 0; iteration < 50 + 20 * target.size(); ++iteration) {
    excess.noalias() = normals.transpose() * state.point;
    excess = (excess - limits).cwiseProduct(inverse_length);
    for (Index k = 0; k < active.size(); ++k) excess[active.member(k)] = 0;
    Index worst = 0;
    state.solved = excess.maxCoeff(&worst) <= tolerance;
    if (state.solved || !enforce(worst, normals, limits[worst], active, state)) break;
  }
  return state;
}

}  // namespace loopwright::internal::minimax
