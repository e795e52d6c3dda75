#include "lti/spectrum.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <utility>

namespace loopwright::lti {
namespace {

using Eigen::Index;
using Indices = std::vector<Index>;

/// Appends the unseen indices that `start` reaches along `edge`, each after all that it reaches.
template <class Edge>
void search(Index start, Edge edge, std::vector<bool>& seen, Indices& finished) {
  const auto n = static_cast<Index>(seen.size());
  std::vector<std::pair<Index, Index>> path{{start, 0}};
  seen[start] = true;
  while (!path.empty()) {
    auto& [from, next] = path.back();
    while (next < n && (seen[next] || !edge(from, next))) ++next;
    if (next == n) {
      finished.push_back(from);
      path.pop_back();
    } else {
      const Index to = next;
      seen[to] = true;
      path.emplace_back(to, 0);
    }
  }
}

/// The usual case for a closed loop, told quickly by Warshall's closure on bits.
bool is_small_and_irreducible(const MatrixXd& A) {
  const Index n = A.rows();
  std::array<std::uint64_t, 64> reaches{};
  if (n == 0 || n >= std::ssize(reaches)) return false;
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) reaches[j] |= static_cast<std::uint64_t>(A(i, j) != 0) << i;
  }
  for (Index k = 0; k < n; ++k) {
    for (Index j = 0; j < n; ++j) reaches[j] |= reaches[k] * (reaches[j] >> k & 1U);
  }
  return std::count(reaches.begin(), reaches.begin() + n, (std::uint64_t{1} << n) - 1) == n;
}

/// The strongly connected components (Kosaraju), in an order that makes A block upper triangular.
std::vector<Indices> irreducible_blocks(const MatrixXd& A) {
  if (is_small_and_irreducible(A)) {
    std::vector<Indices> whole(1, Indices(A.rows()));
    std::iota(whole[0].begin(), whole[0].end(), 0);
    return whole;
  }
  const auto forward = [&](Index i, Index j) { return A(i, j) != 0; };
  const auto backward = [&](Index i, Index j) { return A(j, i) != 0; };
  std::vector<bool> seen(A.rows());
  Indices order;
  for (Index i = 0; i < A.rows(); ++i) {
    if (!seen[i]) search(i, forward, seen, order);
  }
  std::reverse(order.begin(), order.end());
  seen.assign(A.rows(), false);
  std::vector<Indices> blocks;
  for (const Index i : order) {
    if (seen[i]) continue;
    search(i, backward, seen, blocks.emplace_back());
    std::sort(blocks.back().begin(), blocks.back().end());
  }
  return blocks;
}

MatrixXd principal_part(const MatrixXd& A, const Indices& indices) {
  const auto n = static_cast<Index>(indices.size());
  MatrixXd part(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) part(i, j) = A(indices[i], indices[j]);
  }
  return part;
}

/// The original matrix is V U W, and W = V^-1. Both are empty when only U is wanted.
struct Similarity {
  MatrixXd U, V, W;
};

/// A null vector of A if changing each entry by rounding errors of `bound` makes it one. The test
/// is entry by entry, so that the slow pole of a stiff system is not mistaken for an integrator.
std::optional<VectorXd> null_vector(const MatrixXd& A, const MatrixXd& bound) {
  constexpr double kNoise = 1e-13;
  constexpr double kRounding = 1e-14;
  VectorXd v = nearest_null_vector(A);
  for (int attempt = 0; attempt < 2; ++attempt) {
    const VectorXd size = v.cwiseAbs();
    const VectorXd residual = A * v;
    const VectorXd allowed = bound * size;
    if ((residual.array().abs() <= kRounding * allowed.array()).all()) return v;
    for (double& entry : v) entry = std::abs(entry) < kNoise ? 0 : entry;
  }
  return std::nullopt;
}

/// Moves zero eigenvalues, one elimination each, to exactly zero leading columns, and counts them.
/// The QR iteration would split a rigid body's double pole by the square root of the rounding.
Index deflate_integrators(Similarity& form) {
  MatrixXd& U = form.U;
  const Index n = U.rows();
  MatrixXd bound = U.cwiseAbs();
  for (Index k = 0; k < n; ++k) {
    const Index m = n - k;
    auto found = null_vector(U.bottomRightCorner(m, m), bound.bottomRightCorner(m, m));
    if (!found) return k;
    VectorXd& v = *found;
    Index pivot = 0;
    v.maxCoeff(&pivot);
    std::swap(v(0), v(pivot));
    for (MatrixXd* M : {&U, &bound, &form.W}) {
      if (M->size() > 0) M->row(k).swap(M->row(k + pivot));
    }
    for (MatrixXd* M : {&U, &bound, &form.V}) {
      if (M->size() > 0) M->col(k).swap(M->col(k + pivot));
    }
    for (Index i = 1; i < m; ++i) {
      U.col(k) += v(i) * U.col(k + i);
      U.row(k + i) -= v(i) * U.row(k);
      bound.row(k + i) += std::abs(v(i)) * bound.row(k);
      if (form.V.size() == 0) continue;
      form.V.col(k) += v(i) * form.V.col(k + i);
      form.W.row(k + i) -= v(i) * form.W.row(k);
    }
    U.col(k).tail(m).setZero();
  }
  return n;
}

/// True if an eigenvalue is small enough to be a zero, repeated up to four times, after rounding.
bool may_be_singular(const MatrixXd& U) {
  const double size = U.cwiseAbs().maxCoeff();
  double product = 1;
  for (const Complex value : diagonal_eigenvalues(U)) {
    const double share = magnitude(value / size);
    if (share < 1e-3) product *= share;
  }
  return !(product > 1e-12);
}

std::optional<Similarity> triangularise(MatrixXd block, bool with_vectors) {
  const Index n = block.rows();
  const VectorXd scale = balance(block, n);
  Similarity form{std::move(block), {}, {}};
  if (with_vectors) {
    form.V = scale.asDiagonal();
    form.W = scale.cwiseInverse().asDiagonal();
  }
  auto schur = real_schur(form.U, with_vectors);
  if (!schur) return std::nullopt;
  const Index zeros = may_be_singular(schur->U) ? deflate_integrators(form) : 0;
  const Index m = n - zeros;
  if (m == 0) return form;
  if (zeros > 0) schur = real_schur(form.U.bottomRightCorner(m, m), with_vectors);
  if (!schur) return std::nullopt;
  form.U.bottomRightCorner(m, m) = schur->U;
  if (with_vectors) {
    const MatrixXd inverse = schur->Q.transpose();
    form.U.topRightCorner(zeros, m) = MatrixXd(form.U.topRightCorner(zeros, m)) * schur->Q;
    form.V.rightCols(m) = MatrixXd(form.V.rightCols(m)) * schur->Q;
    form.W.bottomRows(m) = inverse * MatrixXd(form.W.bottomRows(m));
  }
  return form;
}

}  // namespace

std::vector<Complex> eigenvalues(const MatrixXd& A) {
  const Complex failed(std::numeric_limits<double>::quiet_NaN(),
                       std::numeric_limits<double>::quiet_NaN());
  std::vector<Complex> values;
  if (A.allFinite()) {
    for (const Indices& block : irreducible_blocks(A)) {
      if (block.size() == 1) {
        values.emplace_back(A(block[0], block[0]));
      } else if (const auto form = triangularise(principal_part(A, block), false)) {
        for (const Complex value : diagonal_eigenvalues(form->U)) values.push_back(value);
      }
    }
  }
  values.resize(A.rows(), failed);
  return values;
}

Realisation quasi_triangular(const Realisation& system) {
  const std::vector<Indices> blocks = irreducible_blocks(system.A);
  Indices order;
  for (const Indices& block : blocks) order.insert(order.end(), block.begin(), block.end());
  Realisation result{principal_part(system.A, order), system.B, system.C, system.D};
  auto& [A, B, C, D] = result;
  for (Index i = 0; i < A.rows(); ++i) {
    B.row(i) = system.B.row(order[i]);
    C.col(i) = system.C.col(order[i]);
  }
  Index end = 0;
  for (const Indices& block : blocks) {
    const auto n = static_cast<Index>(block.size());
    const Index at = std::exchange(end, end + n);
    if (n == 1) continue;
    const auto form = triangularise(A.block(at, at, n, n), true);
    if (!form) throw InputError("the eigenvalues of A could not be computed");
    const Index after = A.rows() - end;
    A.block(at, at, n, n) = form->U;
    A.block(0, at, at, n) = MatrixXd(A.block(0, at, at, n)) * form->V;
    A.block(at, end, n, after) = form->W * MatrixXd(A.block(at, end, n, after));
    B.middleRows(at, n) = form->W * MatrixXd(B.middleRows(at, n));
    C.middleCols(at, n) = MatrixXd(C.middleCols(at, n)) * form->V;
  }
  return result;
}

}  // namespace loopwright::lti
