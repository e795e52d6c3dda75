#include <algorithm>
#include <array>
#include <stdexcept>

#include "conic/factor.hpp"
#include "conic/interior.hpp"

/// Takes a problem to the standard form and its answer back: equilibrate, eliminate the equalities,
/// then change variables so that the constraint matrix has orthonormal columns.
namespace loopwright::conic {
namespace {

constexpr double kInconsistent = 1e-9;
constexpr double kNoise = 1e-9;
constexpr int kBalancingPasses = 40;
/// An inactive block keeps a share of the dual of about the tolerance, which is well under this.
constexpr double kBindingShare = 1e-6;

/// The constraints as [A b], cones first and equalities last, with even rows and columns.
struct Equilibrated {
  Parts parts;
  Index cone_rows = 0;
  RowMatrix M;
  std::vector<Index> position;  ///< Of each block's first row in M.
  VectorXd row_scale, column_scale;

  Equilibrated(const Constraints& constraints, const VectorXd& cost) {
    const std::vector<Constraints::Block>& blocks = constraints.blocks();
    const Index width = constraints.variables() + 1;
    Index rows = 0;
    for (const auto& block : blocks) {
      rows += block.rows;
      cone_rows += block.cone == Cone::kZero ? 0 : block.rows;
    }
    M.resize(rows, width);
    row_scale = VectorXd::Ones(rows);
    column_scale = VectorXd::Ones(width);
    std::array<Index, 2> next{0, cone_rows};
    for (const auto& block : blocks) {
      Index& first = next.at(block.cone == Cone::kZero ? 1 : 0);
      position.push_back(first);
      std::ranges::copy(constraints.rows(block), M.row(first).data());
      if (block.cone == Cone::kSemidefinite)
        row_scale.segment(first, block.rows) = triangle_weights(block.rows);
      if (block.cone == Cone::kLinear && !parts.empty() && parts.back().cone == Cone::kLinear) {
        parts.back().rows += block.rows;
      } else if (block.cone != Cone::kZero) {
        parts.push_back({block.cone, first, block.rows});
      }
      first += block.rows;
    }
    if (!M.allFinite()) throw std::invalid_argument("conic: a constraint is not finite");
    if (rows > 0) balance(cost);
  }

 private:
  /// Alternately scales columns and rows so that their nonzero entries have a mean square of 1.
  /// Unit norms are out of reach for many sparse patterns, and the scales would then diverge. The
  /// cost counts as a row, since nothing else may relate the units of two variables.
  void balance(const VectorXd& given_cost) {
    const auto factors = [](const VectorXd& counts, const VectorXd& squares) -> VectorXd {
      return (squares.array() > 0).select((counts.array().max(1) / squares.array()).sqrt(), 1);
    };
    VectorXd cost = VectorXd::Zero(M.cols());
    cost.head(given_cost.size()) = given_cost;
    const VectorXd in_cost = (cost.array() != 0).cast<double>();
    // A lone entry, as in x >= 0, says nothing of its variable's units, and would make the rest of
    // its column look like noise.
    const Eigen::ArrayXd relates =
        (by_cone((M.array() != 0).cast<double>().rowwise().sum()).array() > 1).cast<double>();
    M.array().colwise() *= row_scale.array();
    for (int pass = 0; pass < kBalancingPasses; ++pass) {
      // Rounding noise in place of a zero must not count, or it would be scaled up to matter.
      const auto counted = (M.array().abs() > (pass == 0 ? 0 : kNoise)).cast<double>();
      const VectorXd in_row = by_cone(counted.rowwise().sum());
      const VectorXd in_column = (counted.colwise() * relates).colwise().sum().transpose();
      scale_rows(factors(in_row, by_cone(M.rowwise().squaredNorm())));
      cost = cost.stableNormalized() * in_cost.norm();
      const VectorXd squares = (M.array().square().colwise() * relates).colwise().sum().transpose();
      const VectorXd columns = factors(in_column + in_cost, squares + cost.cwiseAbs2());
      M.array().rowwise() *= columns.transpose().array();
      cost.array() *= columns.array();
      column_scale.array() *= columns.array();
      if (columns.maxCoeff() < 1.1 * columns.minCoeff()) break;
    }
    scale_rows(factors(VectorXd::Ones(M.rows()), by_cone(M.rowwise().squaredNorm())));
  }

  /// Gives the rows of each cone their sum, since they must share a factor.
  [[nodiscard]] VectorXd by_cone(VectorXd rows) const {
    for (const auto& [cone, first, size] : parts) {
      auto own = rows.segment(first, size);
      if (cone != Cone::kLinear) own.setConstant(own.sum());
    }
    return rows;
  }

  void scale_rows(const VectorXd& factors) {
    M.array().colwise() *= factors.array();
    row_scale.array() *= factors.array();
  }
};

/// Minimises c'y + offset with A y + b in the cones, for any A.
Iterate solve_cones(const Parts& parts, const MatrixXd& A, const VectorXd& b, const VectorXd& c,
                    double offset, const Options& options) {
  const ColumnSpace space = column_space(A);
  const VectorXd free_descent = -space.null * (space.null.transpose() * c);
  const bool has_free_descent =
      -c.dot(free_descent) > std::pow(kInconsistent * c.norm() * space.null.norm(), 2);
  StandardForm form{parts, product(A, space.range), b, space.range.transpose() * c};
  if (has_free_descent) form.c.setZero();

  // From the least-squares point, with b and c of unit length.
  const VectorXd centre = -(form.A.transpose() * b);
  form.b += form.A * centre;
  const double size_b = std::max({form.b.norm(), 1e-6 * b.norm(), 1e-150});
  const double size_c = form.c.norm() > 0 ? form.c.norm() : 1;
  form.offset = form.c.isZero(0) ? 1 : (offset + form.c.dot(centre)) / (size_b * size_c);
  form.b /= size_b;
  form.c /= size_c;

  Iterate found = parts.empty() ? Iterate{Status::kSolved} : follow_central_path(form, options);
  const bool feasible = found.status == Status::kSolved || found.status == Status::kNearlySolved;
  if (has_free_descent && feasible)
    return {Status::kUnbounded, free_descent, found.z, found.iterations};
  if (found.status != Status::kUnbounded) found.y = centre + size_b * found.y;
  found.y = space.range * found.y;
  // With no cost, zero is an exact dual.
  found.z *= feasible && form.c.isZero(0) ? 0 : size_c;
  return found;
}

Iterate solve_with_equalities(const Equilibrated& problem, const VectorXd& c,
                              const Options& options) {
  const Index n = c.size();
  const Index m = problem.cone_rows;
  const MatrixXd A = problem.M.topLeftCorner(m, n);
  const VectorXd b = problem.M.col(n).head(m);
  if (m == problem.M.rows()) return solve_cones(problem.parts, A, b, c, 0, options);

  const MatrixXd E = problem.M.bottomLeftCorner(problem.M.rows() - m, n);
  const VectorXd f = problem.M.col(n).tail(E.rows());
  ColumnSpace space = column_space(E);
  const MatrixXd Q = product(E, space.range);
  const VectorXd base = -space.range * (Q.transpose() * f);
  const VectorXd left_over = E * base + f;
  VectorXd z = VectorXd::Zero(problem.M.rows());
  if (left_over.norm() > kInconsistent * (1 + base.norm())) {
    z.tail(E.rows()) = -left_over;
    return {Status::kInfeasible, base, z};
  }
  space.null.colwise().normalize();
  const auto cleaned = [](const MatrixXd& M, double size) -> MatrixXd {
    return (M.array().abs() > 1e-14 * size).select(M, 0);
  };
  Iterate found = solve_cones(problem.parts, cleaned(product(A, space.null), 1),
                              cleaned(b + A * base, 1 + base.norm()),
                              cleaned(space.null.transpose() * c, c.norm()), c.dot(base), options);
  found.y = space.null * found.y + (found.status == Status::kUnbounded ? 0 : 1) * base;
  const VectorXd rest = (found.status == Status::kInfeasible ? 0 : 1) * c - A.transpose() * found.z;
  z.head(m) = found.z;
  z.tail(E.rows()) = Q * (space.range.transpose() * rest);
  found.z = z;
  return found;
}

}  // namespace

Solution solve(std::span<const double> cost, const Constraints& constraints,
               const Options& options) {
  const Index n = constraints.variables();
  const Eigen::Map<const VectorXd> given(cost.data(), std::ssize(cost));
  if (given.size() != n || !given.allFinite()) {
    throw std::invalid_argument("conic: the cost needs one finite number for each variable");
  }
  const Equilibrated problem(constraints, given);
  const VectorXd scale = problem.column_scale.head(n);
  const Iterate found = solve_with_equalities(problem, given.cwiseProduct(scale), options);

  const VectorXd x = found.y.cwiseProduct(scale) / problem.column_scale[n];
  Solution solution{found.status, {x.begin(), x.end()}, {}, given.dot(x), found.iterations};
  const double total = found.z.lpNorm<1>();
  for (std::size_t k = 0; k < constraints.blocks().size(); ++k) {
    const Constraints::Block& block = constraints.blocks()[k];
    const auto own = found.z.segment(problem.position[k], block.rows);
    for (Index i = 0; i < block.rows; ++i) {
      solution.dual.push_back(own[i] * problem.row_scale[problem.position[k] + i]);
    }
    const double share = own.lpNorm<1>() / total;
    if (share > kBindingShare) solution.binding.emplace_back(block.tag, share);
  }
  std::ranges::stable_sort(solution.binding, std::greater(),
                           &std::pair<std::int64_t, double>::second);
  return solution;
}

}  // namespace loopwright::conic
