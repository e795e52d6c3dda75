#include "methods/ccl/inequalities.hpp"

#include "numeric/dense.hpp"

namespace loopwright::internal::ccl {
namespace {

using conic::Cone;
using conic::Constraints;

/// Makes (14) and (15) strict, in a block whose rows have been scaled to size 1.
constexpr double kMargin = 1e-6;
/// What a unit of |K| costs against a unit of slack in (21), whose best K may be infinite.
constexpr double kGainPrice = 1e-8;
/// Of M M' with unit columns in M: what rounding leaves of a zero.
constexpr double kNullEigenvalue = 1e-14;

/// One semidefinite constraint, filled a matrix at a time. Valid until another is added.
class Block {
 public:
  Block(Constraints& constraints, Index size)
      : width_(constraints.variables() + 1),
        rows_(constraints.add(Cone::kSemidefinite, static_cast<int>(size * (size + 1) / 2))) {}

  void set(Index variable, const MatrixXd& M) {
    Index row = 0;
    for (Index j = 0; j < M.cols(); ++j) {
      for (Index i = j; i < M.rows(); ++i) rows_[row++ * width_ + variable] = M(i, j);
    }
  }
  void set_constant(const MatrixXd& M) { set(width_ - 1, M); }

 private:
  Index width_;
  std::span<double> rows_;
};

/// Calls visit(k, i, j) for entry k of a lower triangle.
template <class Visit>
void for_triangle(Index n, const Visit& visit) {
  Index k = 0;
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) visit(k++, i, j);
  }
}

MatrixXd plus_transpose(const MatrixXd& M) { return M + M.transpose(); }

/// The matrix inside (14) at level 1 is `constant` + M + M' with M = `rates` X [I 0 0]. Its rows
/// belong to the states, z and w.
struct BoundedReal {
  MatrixXd constant, rates, controls;

  explicit BoundedReal(const StaticPlant& P) {
    const Index n = P.states();
    const Index z = P.D11.rows();
    const Index w = P.D11.cols();
    constant = MatrixXd::Zero(n + z + w, n + z + w);
    constant.topRightCorner(n, w) = P.B1;
    constant.block(n, n + z, z, w) = P.D11;
    constant = plus_transpose(constant);
    constant.diagonal().tail(z + w).setConstant(-1);
    rates = MatrixXd::Zero(n + z + w, n);
    rates.topRows(n) = P.A;
    rates.middleRows(n, z) = P.C1;
    controls = MatrixXd::Zero(n + z + w, P.B2.cols());
    controls.topRows(n) = P.B2;
    controls.middleRows(n, z) = P.D12;
  }

  [[nodiscard]] MatrixXd at(const VectorXd& diagonal) const {
    MatrixXd M = MatrixXd::Zero(constant.rows(), constant.cols());
    M.leftCols(rates.cols()) = rates * diagonal.asDiagonal();
    return constant + plus_transpose(M);
  }
};

MatrixXd unit_columns(MatrixXd M) {
  for (Index k = 0; k < M.cols(); ++k) M.col(k).normalize();
  return M;
}

/// Orthonormal columns N with N' M = 0.
MatrixXd annihilator(const MatrixXd& M) {
  const MatrixXd unit = unit_columns(M);
  const auto [values, vectors] = lti::symmetric_eigen(times(unit, unit.transpose()));
  return vectors.leftCols((values.array() < kNullEigenvalue).count());
}

/// N times the congruence that brings the eigenvalues of N' F N to size 1, except small ones, which
/// may belong to active constraints. Fast and slow modes then weigh alike.
MatrixXd levelled(const MatrixXd& N, const MatrixXd& F) {
  constexpr double kFloor = 1e-2;
  const auto [values, vectors] = lti::symmetric_eigen(times(N.transpose(), F, N));
  const VectorXd scale = (values.array().abs() + kFloor).rsqrt();
  return times(N, vectors * scale.asDiagonal());
}

/// (14), on the triangle of variables that begins at `first`, scaled for X near diag(sigma).
/// Strict; or, with `free_level`, not strict and at a level of 1 plus the last variable.
void add_projected(Constraints& constraints, const StaticPlant& plant, const VectorXd& sigma,
                   Index first, bool free_level = false) {
  const BoundedReal form(plant);
  const MatrixXd N = levelled(annihilator(form.controls), form.at(sigma));
  const MatrixXd left = times(N.transpose(), form.rates);
  Block block(constraints, N.cols());
  block.set_constant(-times(N.transpose(), form.constant, N) -
                     (free_level ? 0 : kMargin) * identity(N.cols()));
  if (free_level) {
    const MatrixXd signals = N.bottomRows(N.rows() - plant.states());
    block.set(constraints.variables() - 1, times(signals.transpose(), signals));
  }
  for_triangle(plant.states(), [&](Index k, Index i, Index j) {
    MatrixXd M = times(left.col(i), N.row(j));
    if (i != j) M += times(left.col(j), N.row(i));
    block.set(first + k, -plus_transpose(M));
  });
}

/// (16), scaled for X and Y near diag(sigma).
void add_coupling(Constraints& constraints, const VectorXd& sigma) {
  const Index n = sigma.size();
  Block block(constraints, 2 * n);
  MatrixXd M = MatrixXd::Zero(2 * n, 2 * n);
  M.bottomLeftCorner(n, n).diagonal() = sigma.cwiseInverse();
  block.set_constant(M);
  for (const Index half : {0, 1}) {
    for_triangle(n, [&](Index k, Index i, Index j) {
      M.setZero();
      M(half * n + i, half * n + j) = 1 / std::sqrt(sigma[i] * sigma[j]);
      block.set(half * n * (n + 1) / 2 + k, M);
    });
  }
}

MatrixXd symmetric_from(std::span<const double> triangle, Index n) {
  MatrixXd M(n, n);
  for_triangle(n, [&](Index k, Index i, Index j) { M(i, j) = M(j, i) = triangle[k]; });
  return M;
}

/// Changes coordinates so that X and Y become one diagonal matrix.
std::optional<Iterate> balanced_pair(const StaticPlant& plant, const MatrixXd& X,
                                     const MatrixXd& Y) {
  const auto [sizes, axes] = lti::symmetric_eigen(X);
  const MatrixXd root = axes * sizes.cwiseSqrt().asDiagonal();
  const auto [squares, turn] = lti::symmetric_eigen(times(root.transpose(), Y, root));
  const VectorXd sigma = squares.cwiseSqrt();
  const MatrixXd back = times(root, turn) * sigma.cwiseSqrt().cwiseInverse().asDiagonal();
  const MatrixXd forward = lti::solve(back, identity(plant.states()));
  if (!back.allFinite() || !forward.allFinite()) return std::nullopt;
  return Iterate{plant.transformed(forward, back), sigma};
}

}  // namespace

std::optional<Iterate> linearised_step(const Iterate& from, double gamma,
                                       const conic::Options& options) {
  const StaticPlant plant = from.plant.at_level(gamma);
  const Index n = plant.states();
  const Index triangle = n * (n + 1) / 2;
  Constraints constraints(static_cast<int>(2 * triangle));
  add_projected(constraints, plant, from.sigma, 0);                // (14)
  add_projected(constraints, plant.dual(), from.sigma, triangle);  // (15)
  add_coupling(constraints, from.sigma);                           // (16)
  std::vector<double> cost(2 * triangle, 0.0);
  for_triangle(n, [&](Index k, Index i, Index j) {
    if (i == j) cost[k] = cost[triangle + k] = from.sigma[i];
  });

  const conic::Solution solution = conic::solve(cost, constraints, options);
  if (!solution.solved()) return std::nullopt;
  const std::span<const double> x = solution.x;
  std::optional<Iterate> next =
      balanced_pair(from.plant, symmetric_from(x, n), symmetric_from(x.subspan(triangle), n));
  if (next) next->objective = solution.value;
  return next;
}

LeastLevel least_level(const Iterate& from, double gamma, double price,
                       const conic::Options& options) {
  const StaticPlant plant = from.plant.at_level(gamma);
  const Index n = plant.states();
  const Index triangle = n * (n + 1) / 2;
  Constraints constraints(static_cast<int>(2 * triangle + 1));
  add_projected(constraints, plant, from.sigma, 0, true);
  add_projected(constraints, plant.dual(), from.sigma, triangle, true);
  if (n > 0) add_coupling(constraints, from.sigma);
  std::vector<double> cost(2 * triangle + 1, 0.0);
  cost.back() = 1;
  for_triangle(n, [&](Index k, Index i, Index j) {
    if (i == j) cost[k] = cost[triangle + k] = price / (from.sigma[i] * static_cast<double>(n));
  });

  const conic::Solution solution = conic::solve(cost, constraints, options);
  if (!solution.solved() && solution.status != conic::Status::kStalled) return {};
  const std::span<const double> x = solution.x;
  LeastLevel found{.level = gamma * (1 + x.back())};
  if (n > 0)
    found.scaled =
        balanced_pair(from.plant, symmetric_from(x, n), symmetric_from(x.subspan(triangle), n));
  if (!solution.solved()) return found;
  double dual = 0;
  for (const Constraints::Block& block : constraints.blocks()) {
    const std::span<const double> rows = constraints.rows(block);
    for (int k = 0; k < block.rows; ++k)
      dual -= solution.dual[block.first_row + k] * rows[(k + 1) * cost.size() + k];
  }
  found.bound = std::min(found.level, gamma * (1 + dual));
  return found;
}

std::optional<MatrixXd> recover_gain(const StaticPlant& plant, const VectorXd& lyapunov,
                                     double gamma, const conic::Options& options) {
  // (21) after a congruence with the Lyapunov matrix's inverse: F + left K right + transpose < 0.
  const StaticPlant P = plant.at_level(gamma);
  const BoundedReal form(P);
  const VectorXd X = lyapunov.cwiseInverse();
  const MatrixXd F = form.at(X);
  MatrixXd measured = MatrixXd::Zero(F.rows(), P.C2.rows());
  measured.topRows(P.states()) = X.asDiagonal() * P.C2.transpose();
  measured.bottomRows(P.D21.cols()) = P.D21.transpose();
  const MatrixXd left = unit_columns(form.controls);
  const MatrixXd right = unit_columns(measured);

  // The variables: K by columns, a bound on its norm, and the slack.
  const Index m = left.cols();
  const int count = static_cast<int>(m * right.cols());
  Constraints constraints(count + 2);
  Block block(constraints, F.rows());
  block.set_constant(-F);
  for (Index k = 0; k < count; ++k) {
    block.set(k, -plus_transpose(times(left.col(k % m), right.col(k / m).transpose())));
  }
  block.set(count + 1, identity(F.rows()));
  constraints.add_norm_bound(count)[count] = 1;
  std::vector<double> cost(count, 0.0);
  cost.insert(cost.end(), {kGainPrice, 1.0});

  const conic::Solution solution = conic::solve(cost, constraints, options);
  if (!solution.solved() && solution.status != conic::Status::kStalled) return std::nullopt;
  MatrixXd K(m, right.cols());
  for (Index k = 0; k < count; ++k) {
    const double scale = form.controls.col(k % m).norm() * measured.col(k / m).norm();
    K(k) = scale > 0 ? solution.x[k] / scale : 0;
  }
  return K;
}

}  // namespace loopwright::internal::ccl
