#include "lti/realisation.hpp"

#include <fmt/core.h>

#include "loopwright/limits.hpp"
#include "lti/spectrum.hpp"

namespace loopwright::lti {
namespace {

using Eigen::Index;

Index width(const Matrix& rows) { return rows.empty() ? 0 : std::ssize(rows.front()); }

MatrixXd read_matrix(const Matrix& rows, const char* name, Index height, Index columns,
                     const Source& source) {
  const auto fail = [&](const std::string& cause) { throw InputError(source.at(name), cause); };
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (std::ssize(rows[i]) != width(rows)) {
      fail(fmt::format("row {} of {} has {} entries, but row 1 has {}", i + 1, name, rows[i].size(),
                       width(rows)));
    }
  }
  MatrixXd M = MatrixXd::Zero(height, columns);
  if (M.size() == 0 && width(rows) == 0) return M;
  if (std::ssize(rows) != height || width(rows) != columns) {
    fail(fmt::format("{} is {} by {}, but must be {} by {}", name, rows.size(), width(rows), height,
                     columns));
  }
  for (Index i = 0; i < height; ++i) {
    for (Index j = 0; j < columns; ++j) {
      M(i, j) = rows[i][j];
      if (std::isfinite(M(i, j))) continue;
      fail(fmt::format("{} is not finite in row {}, column {}", name, i + 1, j + 1));
    }
  }
  return M;
}

Matrix write_matrix(const MatrixXd& M) {
  Matrix rows(M.rows(), std::vector<double>(M.cols()));
  for (Index i = 0; i < M.rows(); ++i) {
    for (Index j = 0; j < M.cols(); ++j) rows[i][j] = M(i, j) + 0.0;  // No negative zeros.
  }
  return rows;
}

/// Judged by the eigenvalues of the direct loop gain, which do not depend on the signals' units.
bool is_well_posed(const MatrixXd& direct_loop) {
  if (direct_loop.isZero(0)) return true;
  for (const Complex value : eigenvalues(direct_loop)) {
    if (!(std::abs(1.0 - value) > 1e-14)) return false;
  }
  return true;
}

/// The product, through one instantiation of Eigen's kernels for all kinds of block.
MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a * b; }

}  // namespace

Realisation from_public(const StateSpace& system, double T, const Source& source) {
  const Index n = std::ssize(system.A);
  const Index outputs = std::ssize(n > 0 ? system.C : system.D);
  const Index inputs = width(n > 0 ? system.B : system.D);
  if (n > limits::kStates) {
    throw InputError(source.at("A"),
                     fmt::format("{} states are above the limit of {}", n, limits::kStates));
  }
  if (std::max(outputs, inputs) > limits::kChannels) {
    throw InputError(source, fmt::format("{} outputs and {} inputs are above the limit of {} each",
                                         outputs, inputs, limits::kChannels));
  }
  if (outputs == 0 || inputs == 0) {
    throw InputError(source, "a state-space model needs A, B and C, or else D alone");
  }
  Realisation result{read_matrix(system.A, "A", n, n, source),
                     read_matrix(system.B, "B", n, inputs, source),
                     read_matrix(system.C, "C", outputs, n, source),
                     system.D.empty() ? MatrixXd::Zero(outputs, inputs)
                                      : read_matrix(system.D, "D", outputs, inputs, source)};
  if (T > 0) {
    result.A.diagonal().array() -= 1;
    result.A /= T;
    result.B /= T;
    if (!result.A.allFinite() || !result.B.allFinite()) {
      throw InputError(source, "A or B is out of range for this sample_time");
    }
  }
  return result;
}

StateSpace to_public(const Realisation& system, double T) {
  MatrixXd A = system.A;
  MatrixXd B = system.B;
  if (T > 0) {
    A *= T;
    A.diagonal().array() += 1;
    B *= T;
  }
  return {write_matrix(A), write_matrix(B), write_matrix(system.C), write_matrix(system.D)};
}

Realisation series(const Realisation& first, const Realisation& second) {
  const Index n = first.states();
  const Index m = second.states();
  Realisation result{MatrixXd::Zero(n + m, n + m), MatrixXd(n + m, first.inputs()),
                     MatrixXd(second.outputs(), n + m), times(second.D, first.D)};
  result.A.topLeftCorner(n, n) = first.A;
  result.A.bottomLeftCorner(m, n) = times(second.B, first.C);
  result.A.bottomRightCorner(m, m) = second.A;
  result.B.topRows(n) = first.B;
  result.B.bottomRows(m) = times(second.B, first.D);
  result.C.leftCols(n) = times(second.D, first.C);
  result.C.rightCols(m) = second.C;
  return result;
}

Realisation balanced(Realisation system) {
  const Index n = system.states();
  if (n == 0) return system;
  MatrixXd bordered = MatrixXd::Zero(n + 1, n + 1);
  bordered.topLeftCorner(n, n) = system.A;
  for (Index i = 0; i < n; ++i) {
    bordered(i, n) = system.B.row(i).cwiseAbs().sum();
    bordered(n, i) = system.C.col(i).cwiseAbs().sum();
  }
  const VectorXd scale = balance(bordered, n);
  system.A = bordered.topLeftCorner(n, n);
  for (Index i = 0; i < n; ++i) {
    system.B.row(i) /= scale(i);
    system.C.col(i) *= scale(i);
  }
  return system;
}

std::optional<Realisation> close_loop(const Realisation& P, const Realisation& K) {
  const Index n = P.states();
  const Index k = K.states();
  const Index controls = K.outputs();
  const Index measurements = K.inputs();
  const Index w = P.inputs() - controls;
  const Index z = P.outputs() - measurements;
  const MatrixXd D22 = P.D.bottomRightCorner(measurements, controls);
  const MatrixXd direct_loop = times(D22, K.D);
  if (!is_well_posed(direct_loop)) return std::nullopt;

  // The signals as maps from P's states, K's states and w, side by side.
  MatrixXd y(measurements, n + k + w);
  y << P.C.bottomRows(measurements), times(D22, K.C), P.D.bottomLeftCorner(measurements, w);
  if (!direct_loop.isZero(0)) {
    y = solve(MatrixXd::Identity(measurements, measurements) - direct_loop, y);
  }
  MatrixXd u = times(K.D, y);
  u.middleCols(n, k) += K.C;
  MatrixXd rate(n + k, n + k + w);
  rate.topRows(n) = times(P.B.rightCols(controls), u);
  rate.bottomRows(k) = times(K.B, y);
  rate.topLeftCorner(n, n) += P.A;
  rate.topRightCorner(n, w) += P.B.leftCols(w);
  rate.block(n, n, k, k) += K.A;
  MatrixXd output = times(P.D.topRightCorner(z, controls), u);
  output.leftCols(n) += P.C.topRows(z);
  output.rightCols(w) += P.D.topLeftCorner(z, w);
  return Realisation{rate.leftCols(n + k), rate.rightCols(w), output.leftCols(n + k),
                     output.rightCols(w)};
}

std::optional<Realisation> close_negative_loop(const Realisation& G, const Realisation& K) {
  Realisation P{G.A, G.B.replicate(1, 2), G.C.replicate(2, 1), G.D.replicate(2, 2)};
  P.B.rightCols(G.inputs()) *= -1;
  P.D.rightCols(G.inputs()) *= -1;
  return close_loop(P, K);
}

std::optional<MatrixXd> negative_loop_dynamics(const Realisation& G, const Realisation& K) {
  if (!G.D.isZero(0)) {
    std::optional<Realisation> closed = close_negative_loop(G, K);
    return closed ? std::optional(std::move(closed->A)) : std::nullopt;
  }
  const Index n = G.states();
  const Index k = K.states();
  MatrixXd A(n + k, n + k);
  A.topLeftCorner(n, n) = G.A - times(G.B, times(K.D, G.C));
  A.topRightCorner(n, k) = -times(G.B, K.C);
  A.bottomLeftCorner(k, n) = times(K.B, G.C);
  A.bottomRightCorner(k, k) = K.A;
  return A;
}

}  // namespace loopwright::lti
