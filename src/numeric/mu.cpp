#include "numeric/mu.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "numeric/mu_scaling.hpp"

namespace loopwright::lti {
namespace {

/// Bounds that agree to this share leave nothing to search for.
constexpr double kClosedGap = 1e-7;
constexpr int kPowerSteps = 200;
/// The power iteration need not climb, so its perturbation is judged this often.
constexpr int kPowerStepsPerTest = 10;
/// Starts mix the largest singular vector with this many of the next.
constexpr std::size_t kMixedVectors = 3;

bool has_finite_entries(const CMatrix& M) { return std::isfinite(M.squared_norm()); }

MatrixFunction optimised(const CMatrix& M, MuBlocks blocks, bool is_skewed, bool with_slope) {
  MuScaling scaling(M, blocks, is_skewed);
  scaling.optimise(with_slope);
  if (!with_slope) return {scaling.value(), {}};
  return {scaling.value(), scaling.slope()};
}

/// Two scalar blocks: the best scaling gives both couplings the same size.
double mu_of_two(CMatrix M) {
  const double upper = std::abs(M[1]);
  const double lower = std::abs(M[2]);
  const double mean = std::sqrt(upper) * std::sqrt(lower);
  M[1] = mean > 0 ? M[1] * (mean / upper) : 0;
  M[2] = mean > 0 ? M[2] * (mean / lower) : 0;
  return norm(M);
}

bool is_mu_under_one(const CMatrix& M, MuBlocks blocks) {
  return M.squared_norm() < 1 || mu_upper_bound(M, blocks).value < 1;
}

Complex dominant_eigenvalue(const CMatrix& A) {
  return std::ranges::max(eigenvalues(A), {}, magnitude);
}

/// A column cut into blocks: the length of each, and the column with each of length 1.
struct BlockParts {
  std::vector<double> lengths;
  CMatrix units;

  BlockParts(CMatrix column, MuBlocks blocks, int MuBlock::*size) : units(std::move(column)) {
    int first = 0;
    for (const MuBlock& block : blocks) {
      CMatrix part = units.block(first, 0, block.*size, 1);
      const double length = lengths.emplace_back(norm(part));
      if (length > 1e-140) {
        part *= 1 / length;
      } else {
        (part *= 0)[0] = 1;
      }
      units.set_block(first, 0, part);
      first += block.*size;
    }
  }

  /// These directions with the other's lengths, as a unit column.
  [[nodiscard]] CMatrix sized_like(const BlockParts& other, MuBlocks blocks,
                                   int MuBlock::*size) const {
    CMatrix column = units;
    for (int i = 0, k = 0; i < std::ssize(blocks); ++i) {
      for (const int end = k + blocks[i].*size; k < end; ++k) column[k] *= other.lengths[i];
    }
    const double length = norm(column);
    return length > 0 ? (1 / length) * column : column;
  }
};

/// The perturbation that turns each block's part of `read` into its part of `driven`.
Perturbation aligned(const CMatrix& M, MuBlocks blocks, const CMatrix& read,
                     const CMatrix& driven) {
  const auto count = static_cast<int>(blocks.size());
  CMatrix left(count, M.rows());
  CMatrix right(M.cols(), count);
  for (int i = 0, row = 0, col = 0; i < count; ++i) {
    for (const int end = row + blocks[i].rows; row < end; ++row)
      left(i, row) = std::conj(read[row]);
    for (const int end = col + blocks[i].cols; col < end; ++col) right(col, i) = driven[col];
  }
  const Complex eigenvalue = dominant_eigenvalue(left * M * right);
  if (!(magnitude(eigenvalue) > 0)) return {0, right * left};
  return {magnitude(eigenvalue), std::conj(eigenvalue) / magnitude(eigenvalue) * (right * left)};
}

/// The power iteration of Packard, Fan and Doyle, from the column `start`, until it reaches
/// `enough` or stops gaining.
Perturbation power_iteration(const CMatrix& M, MuBlocks blocks, const CMatrix& start,
                             double enough) {
  const CMatrix adjoint = M.adjoint();
  BlockParts driven(start, blocks, &MuBlock::cols);
  BlockParts read(M * start, blocks, &MuBlock::rows);
  Perturbation best = aligned(M, blocks, read.units, driven.units);
  double before = -1;
  for (int step = 1; step <= kPowerSteps && best.value < enough; ++step) {
    driven = {adjoint * read.sized_like(driven, blocks, &MuBlock::rows), blocks, &MuBlock::cols};
    read = {M * driven.sized_like(read, blocks, &MuBlock::cols), blocks, &MuBlock::rows};
    if (step % kPowerStepsPerTest != 0) continue;
    Perturbation found = aligned(M, blocks, read.units, driven.units);
    const double value = found.value;
    if (value > best.value) best = std::move(found);
    if (std::abs(value - std::exchange(before, value)) < 0.01 * kClosedGap * value) break;
  }
  return best;
}

}  // namespace

MatrixFunction mu_upper_bound(const CMatrix& M, MuBlocks blocks, bool with_slope) {
  if (!has_finite_entries(M)) return {kInfinity, {}};
  if (!with_slope && blocks.size() == 1) return {norm(M), {}};
  if (!with_slope && M.size() == 4) return {mu_of_two(M), {}};
  return optimised(M, blocks, false, with_slope);
}

MatrixFunction worst_gain_bound(const CMatrix& M, MuBlocks blocks, bool with_slope) {
  const auto [outputs, inputs] = blocks.back();
  const int rows = M.rows() - outputs;
  const int cols = M.cols() - inputs;
  if (!has_finite_entries(M) ||
      !is_mu_under_one(M.block(0, 0, rows, cols), blocks.first(blocks.size() - 1))) {
    return {kInfinity, {}};
  }
  if (M.block(rows, 0, outputs, M.cols()).squared_norm() == 0 ||
      M.block(0, cols, M.rows(), inputs).squared_norm() == 0) {
    return {};
  }
  return optimised(M, blocks, true, with_slope);
}

Perturbation mu_lower_bound(const CMatrix& M, MuBlocks blocks) {
  if (!has_finite_entries(M)) return {0, CMatrix(M.cols(), M.rows())};
  MuScaling scaling(M, blocks, false);
  scaling.optimise(true);
  // A perturbation commutes with the scaling, so it does the same to both matrices.
  const CMatrix scaled = scaling.scaled();
  const std::vector<SingularTriple>& triples = scaling.triples();
  const double enough = (1 - kClosedGap) * scaling.value();
  Perturbation best = power_iteration(scaled, blocks, triples[0].v, enough);
  for (std::size_t k = 1; k < triples.size() && k <= kMixedVectors; ++k) {
    for (const Complex turn : std::array<Complex, 4>{{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}}) {
      if (best.value >= enough) return best;
      Perturbation found =
          power_iteration(scaled, blocks, triples[0].v + turn * triples[k].v, enough);
      if (found.value > best.value) best = std::move(found);
    }
  }
  return best;
}

MatrixFunction radius_under(const CMatrix& M, const CMatrix& delta) {
  CMatrix loop = delta * M;
  if (!has_finite_entries(loop)) return {kInfinity, {}};
  const Complex eigenvalue = dominant_eigenvalue(loop);
  const double radius = magnitude(eigenvalue);
  if (!(radius > 0)) return {};
  // Next to a simple eigenvalue, the resolvent is the product of its right and left vectors.
  const CMatrix resolvent = inverse(loop.add_identity(-eigenvalue * (1 + 1e-10)));
  const SingularTriple vectors = singular_triples(resolvent, 1).front();
  const Complex factor = radius / (eigenvalue * (vectors.v.adjoint() * vectors.u)[0]);
  return {radius, {{delta.adjoint() * vectors.v, factor * vectors.u}}};
}

MatrixFunction gain_under(const CMatrix& M, const CMatrix& delta) {
  const int rows = delta.cols();
  const int cols = delta.rows();
  const int outputs = M.rows() - rows;
  const int inputs = M.cols() - cols;
  const CMatrix closed = inverse(-1.0 * (delta * M.block(0, 0, rows, cols)), 1) * delta;
  const CMatrix into = M.block(rows, 0, outputs, cols) * closed;
  const CMatrix from = M.block(0, cols, rows, inputs);
  const SingularTriple top =
      singular_triples(M.block(rows, cols, outputs, inputs) + into * from, 1).front();
  return {top.value,
          {{stacked(into.adjoint() * top.u, top.u), stacked(closed * (from * top.v), top.v)}}};
}

}  // namespace loopwright::lti
