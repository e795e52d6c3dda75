#include "conic/interior.hpp"

#include <algorithm>
#include <optional>

#include "conic/factor.hpp"

namespace loopwright::conic {
namespace {

constexpr double kStepShare = 0.99;
constexpr double kReducedAccuracy = 1e-5;
/// A certificate's error grows in the caller's units when the conflict is slight, and each further
/// iteration gains about two digits.
constexpr double kCertificateShare = 1e-3;
/// A certificate's objective must exceed this share of its size, or rounding may have set its sign.
constexpr double kCertificateNoise = 1e-13;
/// A shorter step means that the iterate has jammed against the boundary.
constexpr double kShortestStep = 1e-9;

/// The embedding's unknowns: s = A y + b tau, A'z = c tau, kappa = -c'y - b'z.
struct State {
  VectorXd y, s, z;
  double tau = 1;
  double kappa = 1;
};

struct Residuals {
  VectorXd primal, dual;
  double gap = 0;
};

/// How far a state is from each kind of answer.
struct Errors {
  double optimal, infeasible, unbounded;
  [[nodiscard]] double least() const { return std::min({optimal, infeasible, unbounded}); }
};

/// The Newton equations at one state, in the scaled space; s and z of a step are scaled too.
class Newton {
 public:
  Newton(const StandardForm& problem, const Scaling& scaling, const State& state,
         const Residuals& residuals)
      : problem_(&problem), scaling_(&scaling), state_(&state), residuals_(&residuals) {
    const Index n = problem.c.size();
    scaled_.resize(problem.b.size(), n + 2);
    scaled_.leftCols(n) = problem.A;
    scaled_.col(n) = problem.b;
    scaled_.col(n + 1) = residuals.primal;
    scaling.scale_primal(scaled_);
    MatrixXd H = MatrixXd::Zero(n, n);
    if (n > 0) H.selfadjointView<Eigen::Lower>().rankUpdate(A().transpose());
    for (double shift = 1e-15; shift < 1; shift *= 100) {
      root_ = H;
      root_.diagonal() *= 1 + shift;
      if (cholesky(root_)) break;
    }
    by_tau_ = solve(-scaled_.col(n), problem.c);
  }

  /// Removes `share` of the residuals, with these right sides for the two complementarities.
  [[nodiscard]] State step(double share, const VectorXd& cone_side, double scalar_side) const {
    const Index n = problem_->c.size();
    const VectorXd sum = scaling_->divide(cone_side);  // ds + dz
    State d = solve(sum + share * scaled_.col(n + 1), share * residuals_->dual);
    d.tau = (share * residuals_->gap + scalar_side / state_->tau + problem_->c.dot(d.y) +
             scaled_.col(n).dot(d.z)) /
            (state_->kappa / state_->tau + by_tau_.z.squaredNorm());
    d.y += d.tau * by_tau_.y;
    d.z += d.tau * by_tau_.z;
    d.s = sum - d.z;
    d.kappa = (scalar_side - state_->kappa * d.tau) / state_->tau;
    return d;
  }

  [[nodiscard]] double inverse_step(const State& d, double least) const {
    least = std::max({least, -d.tau / state_->tau, -d.kappa / state_->kappa});
    return scaling_->inverse_step(d.z, scaling_->inverse_step(d.s, least));
  }

 private:
  [[nodiscard]] Eigen::Block<const RowMatrix> A() const {
    return scaled_.block(0, 0, scaled_.rows(), problem_->c.size());
  }

  /// y and z = u - A y with A'z = g, refined against that equation itself.
  [[nodiscard]] State solve(const VectorXd& u, const VectorXd& g) const {
    State d{VectorXd::Zero(g.size()), {}, u};
    for (int pass = 0; pass < 3; ++pass) {
      VectorXd change = A().transpose() * d.z - g;
      root_.triangularView<Eigen::Lower>().solveInPlace(change);
      const bool is_last = pass > 0 && change.norm() < 1e-9 * d.z.norm();
      root_.transpose().triangularView<Eigen::Upper>().solveInPlace(change);
      d.y += change;
      d.z -= A() * change;
      if (is_last) break;
    }
    return d;
  }

  const StandardForm* problem_;
  const Scaling* scaling_;
  const State* state_;
  const Residuals* residuals_;
  RowMatrix scaled_;  ///< A, b and the primal residual.
  MatrixXd root_;
  State by_tau_;
};

State first_state(const StandardForm& problem, const VectorXd& e) {
  const auto inside = [&](const VectorXd& v) -> VectorXd {
    const double depth = std::max(0.0, -least_eigenvalue(problem.parts, v));
    return v + (1.5 * depth + 1 / e.norm()) * e;
  };
  State state{VectorXd::Zero(problem.c.size()), inside(problem.b), inside(problem.A * problem.c)};
  state.kappa = state.s.dot(state.z) / e.squaredNorm();
  return state;
}

Errors errors_of(const StandardForm& problem, const State& at, const Residuals& r) {
  constexpr double kNever = std::numeric_limits<double>::infinity();
  const double primal = problem.c.dot(at.y);
  const double dual = -problem.b.dot(at.z);
  // Relative to the value, but no finer than the data can resolve.
  const double size =
      std::clamp(std::abs(primal / at.tau + problem.offset), 1e-3, 1 + std::abs(primal / at.tau));
  const double gap = std::max(std::abs(primal - dual), at.s.dot(at.z) / at.tau) / (at.tau * size);
  return {
      std::max({r.primal.norm() / (at.tau + 1e-2 * at.y.norm()),
                r.dual.norm() / (at.tau + 1e-2 * at.z.norm()), gap}),
      dual > kCertificateNoise * at.z.norm() ? (problem.c * at.tau - r.dual).norm() / dual : kNever,
      primal < -kCertificateNoise * at.y.norm() ? (r.primal + problem.b * at.tau).norm() / -primal
                                                : kNever};
}

Iterate conclude(const State& at, const Errors& errors, double tolerance, int iterations) {
  if (errors.least() < errors.optimal && errors.least() <= std::max(tolerance, kReducedAccuracy)) {
    const bool infeasible = errors.infeasible <= errors.unbounded;
    return {infeasible ? Status::kInfeasible : Status::kUnbounded, at.y, at.z, iterations};
  }
  const Status status = errors.optimal <= tolerance          ? Status::kSolved
                        : errors.optimal <= kReducedAccuracy ? Status::kNearlySolved
                                                             : Status::kStalled;
  return {status, at.y / at.tau, at.z / at.tau, iterations};
}

}  // namespace

Iterate follow_central_path(const StandardForm& problem, const Options& options) {
  const VectorXd e = identity(problem.parts, problem.b.size());
  Scaling scaling(problem.parts);
  State at = first_state(problem, e);
  State best = at;
  std::optional<Errors> best_errors;
  int iteration = 0;
  bool stopped = false;
  for (int idle = 0;; ++iteration) {
    const Residuals r{at.s - problem.A * at.y - problem.b * at.tau,
                      problem.c * at.tau - problem.A.transpose() * at.z,
                      at.kappa + problem.c.dot(at.y) + problem.b.dot(at.z)};
    const Errors errors = errors_of(problem, at, r);
    if (!best_errors || errors.least() < best_errors->least()) {
      best = at;
      best_errors = errors;
      idle = 0;
    }
    const bool stuck = best_errors->least() < kReducedAccuracy && idle++ > 5;
    stopped = options.stop && options.stop();
    const bool done = errors.optimal <= options.tolerance ||
                      errors.least() <= kCertificateShare * options.tolerance;
    if (done || iteration >= options.iterations || stuck || stopped ||
        !scaling.update(at.s, at.z)) {
      break;
    }

    // Predict with no centring.
    const Newton newton(problem, scaling, at, r);
    const VectorXd square = jordan_product(problem.parts, scaling.lambda(), scaling.lambda());
    const State affine = newton.step(1, -square, -at.tau * at.kappa);
    const double centring = std::pow(1 - 1 / newton.inverse_step(affine, 1), 3);

    // Correct for the second-order term, and centre as much as the prediction fell short.
    const double target = centring * (at.s.dot(at.z) + at.tau * at.kappa) / (e.squaredNorm() + 1);
    const State d = newton.step(
        1 - centring, target * e - square - jordan_product(problem.parts, affine.s, affine.z),
        target - at.tau * at.kappa - affine.tau * affine.kappa);
    const double length = kStepShare / newton.inverse_step(d, kStepShare);
    if (!(length > kShortestStep) || !d.y.allFinite()) break;

    // The step of s comes from the linear equation, which keeps its residual exact.
    at.s += length * (problem.A * d.y + problem.b * d.tau - (1 - centring) * r.primal);
    at.z += length * scaling.unscale_dual(d.z);
    at.y += length * d.y;
    at.tau += length * d.tau;
    at.kappa += length * d.kappa;
  }
  Iterate result = conclude(best, *best_errors, options.tolerance, iteration);
  if (stopped && result.status == Status::kStalled) result.status = Status::kStopped;
  return result;
}

}  // namespace loopwright::conic
