#include "methods/ccl/static_plant.hpp"

#include <algorithm>

#include "lti/cascade.hpp"
#include "numeric/dense.hpp"

namespace loopwright::internal::ccl {
namespace {

/// The shift of the poles when a weight has one on the axis, relative to the lowest feature.
constexpr double kShift = 1e-3;

/// No controller moves a weight's poles, and the inequalities need every pole stable. So a weight's
/// poles go left by this much and all others right. The loop's integrator then mirrors the
/// weight's, and the gain is the true one on a line just left of the axis, which bounds the norm.
double pole_shift(const WeightedPlant& weighted, const Setup& setup) {
  const int n = weighted.weight_states;
  const double shift = kShift * setup.band.from;
  const auto on_axis = [&](Complex x) {
    return lti::decay_rate(x, setup.sample_time) < 1e-3 * shift;
  };
  const MatrixXd own = weighted.system.A.bottomRightCorner(n, n);
  return n > 0 && std::ranges::any_of(lti::eigenvalues(own), on_axis) ? shift : 0;
}

/// (6): from (w, v) to (z, q).
std::optional<Realisation> extended_plant(const WeightedPlant& weighted, const Realisation& frame) {
  const Realisation& P = weighted.system;
  const int m = weighted.controls;
  const int p = weighted.measurements;
  const int w = P.inputs() - m;
  const int z = P.outputs() - p;
  const int v = frame.inputs() - p;
  const int q = frame.outputs() - m;
  // Side by side they lead from (w, u, y, v) to (z, y, u, q). Reordered, they lead from
  // (w, v, u, y) to (z, q, u, y), and the identity joins them.
  const Realisation both =
      lti::parallel({{P, 0, 0}, {frame, z + p, w + m}}, z + p + m + q, w + m + p + v);
  const MatrixXd ins = identity(both.inputs());
  const MatrixXd outs = identity(both.outputs());
  MatrixXd in = ins;
  in.middleCols(w, v) = ins.rightCols(v);
  in.rightCols(m + p) = ins.middleCols(w, m + p);
  MatrixXd out = outs;
  out.middleRows(z, q) = outs.bottomRows(q);
  out.middleRows(z + q, m) = outs.middleRows(z + p, m);
  out.bottomRows(p) = outs.middleRows(z, p);
  return lti::close_loop({both.A, times(both.B, in), times(out, both.C), times(out, both.D, in)},
                         constant_system(identity(m + p)));
}

double inverse_size(double size) { return size > 0 ? 1 / size : 1; }

/// The sizes of the entries of the response at s = 1 + j, where a pole is unlikely.
MatrixXd response_sizes(const Realisation& P) {
  const Index n = P.states();
  if (n == 0) return P.D.cwiseAbs();
  MatrixXd shifted(2 * n, 2 * n);
  shifted << identity(n) - P.A, -identity(n), identity(n), identity(n) - P.A;
  MatrixXd right = MatrixXd::Zero(2 * n, P.inputs());
  right.topRows(n) = P.B;
  const MatrixXd x = lti::solve(shifted, right);
  if (!x.allFinite()) return MatrixXd::Ones(P.outputs(), P.inputs());
  const MatrixXd real = times(P.C, x.topRows(n)) + P.D;
  return (real.cwiseAbs2() + times(P.C, x.bottomRows(n)).cwiseAbs2()).cwiseSqrt();
}

/// Scales each of the last outputs to a unit row of [C D], and returns the factors.
VectorXd normalise_outputs(Realisation& P, Index count, Index w) {
  VectorXd scale(count);
  for (Index k = 0; k < count; ++k) {
    const Index row = P.outputs() - count + k;
    scale[k] = inverse_size(std::hypot(P.C.row(row).norm(), P.D.row(row).head(w).norm()));
    P.C.row(row) *= scale[k];
    P.D.row(row) *= scale[k];
  }
  return scale;
}

}  // namespace

StaticPlant StaticPlant::dual() const {
  return {A.transpose(),  C1.transpose(),  C2.transpose(),  B1.transpose(),
          B2.transpose(), D11.transpose(), D21.transpose(), D12.transpose()};
}

StaticPlant StaticPlant::transformed(const MatrixXd& forward, const MatrixXd& back) const {
  return {times(forward, A, back),
          times(forward, B1),
          times(forward, B2),
          times(C1, back),
          times(C2, back),
          D11,
          D12,
          D21};
}

StaticPlant StaticPlant::at_level(double gamma) const {
  const double root = std::sqrt(gamma);
  return {A, B1 / root, B2, C1 / root, C2, D11 / gamma, D12 / root, D21 / root};
}

MatrixXd StaticProblem::block(const MatrixXd& K) const {
  const MatrixXd closed = lti::solve(identity(K.rows()) + times(K, D22), K);
  return control_scale.asDiagonal() * closed * measurement_scale.asDiagonal();
}

std::optional<StaticProblem> static_problem(const WeightedPlant& weighted, const Realisation& frame,
                                            const Setup& setup) {
  const std::optional<Realisation> extended = extended_plant(weighted, frame);
  if (!extended) return std::nullopt;
  Realisation P = bilinear(lti::balanced(*extended), setup.sample_time);
  if (!P.A.allFinite()) return std::nullopt;
  const double shift = pole_shift(weighted, setup);
  const Index first_weight_state = weighted.system.states() - weighted.weight_states;
  P.A.diagonal().array() += shift;
  P.A.diagonal().segment(first_weight_state, weighted.weight_states).array() -= 2 * shift;
  const Index w = weighted.system.inputs() - weighted.controls;
  const Index z = weighted.system.outputs() - weighted.measurements;
  const Index v = P.inputs() - w;
  const Index q = P.outputs() - z;

  // Time in units of the band's centre, then signals of one size there, then even states.
  P.A /= setup.band.centre();
  P.B /= setup.band.centre();
  const MatrixXd sizes = response_sizes(P);
  StaticProblem problem;
  problem.typical_gamma = 1 / inverse_size(sizes.topLeftCorner(z, w).norm());
  const double root = std::sqrt(problem.typical_gamma);
  VectorXd in = VectorXd::Constant(w + v, 1 / root);
  VectorXd out = VectorXd::Constant(z + q, 1 / root);
  for (Index k = w; k < w + v; ++k) in[k] = root * inverse_size(sizes.col(k).head(z).norm());
  for (Index k = z; k < z + q; ++k) out[k] = root * inverse_size(sizes.row(k).head(w).norm());
  P = lti::balanced({P.A, P.B * in.asDiagonal(), out.asDiagonal() * P.C,
                     out.asDiagonal() * P.D * in.asDiagonal()});
  problem.measurement_scale = out.tail(q).cwiseProduct(normalise_outputs(P, q, w));
  P = transposed(P);
  problem.control_scale = in.tail(v).cwiseProduct(normalise_outputs(P, v, z));
  P = transposed(P);

  problem.D22 = P.D.bottomRightCorner(q, v);
  const StaticPlant unit{P.A,
                         P.B.leftCols(w),
                         P.B.rightCols(v),
                         P.C.topRows(z),
                         P.C.bottomRows(q),
                         P.D.topLeftCorner(z, w),
                         P.D.topRightCorner(z, v),
                         P.D.bottomLeftCorner(q, w)};
  problem.plant = unit.at_level(1 / problem.typical_gamma);
  return problem;
}

}  // namespace loopwright::internal::ccl
