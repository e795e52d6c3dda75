#include "methods/convex/whitened.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace loopwright::internal::convex {
namespace {

using Vector = std::vector<double>;

/// A column counts as dependent when the earlier ones leave less than this share of it.
constexpr double kDependent = 1e-13;

double inner(const Vector& a, const Vector& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

void add_multiple(Vector& to, double factor, const Vector& other) {
  for (std::size_t k = 0; k < to.size(); ++k) to[k] += factor * other[k];
}

/// An orthonormal column, and the x that gives it.
struct Direction {
  Vector column, x;
};

std::vector<Direction> orthonormalise(std::vector<Vector> columns) {
  std::vector<Direction> directions;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    Direction next{std::move(columns[k]), Vector(columns.size())};
    next.x[k] = 1;
    const double before = std::sqrt(inner(next.column, next.column));
    for (const Direction& earlier : directions) {
      const double share = inner(earlier.column, next.column);
      add_multiple(next.column, -share, earlier.column);
      add_multiple(next.x, -share, earlier.x);
    }
    const double after = std::sqrt(inner(next.column, next.column));
    if (!(after > kDependent * before)) continue;
    for (double& value : next.column) value /= after;
    for (double& value : next.x) value /= after;
    directions.push_back(std::move(next));
  }
  return directions;
}

bool all_finite(const Vector& values) { return std::isfinite(inner(values, values)); }

}  // namespace

void WhitenedProblem::open(conic::Cone cone, std::int64_t tag) {
  blocks_.push_back({cone, tag, 0});
}

void WhitenedProblem::add_row(std::span<const double> a, double slack, double constant) {
  for (std::size_t k = 0; k < columns_.size(); ++k) columns_[k].push_back(a[k]);
  slacks_.push_back(slack);
  constants_.push_back(constant);
  ++blocks_.back().rows;
}

void WhitenedProblem::add_scaled(conic::Cone cone, std::int64_t tag, Vector a, double constant) {
  double size = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (a[k] == 0) continue;
    const double column = std::sqrt(inner(columns_[k], columns_[k]));
    if (column > 0) size = std::max(size, std::abs(a[k]) / column);
  }
  if (size == 0) size = 1;
  for (double& value : a) value /= size;
  open(cone, tag);
  add_row(a, 0, constant / size);
}

conic::Solution WhitenedProblem::solve() && {
  if (!std::ranges::all_of(columns_, all_finite) || !all_finite(constants_)) return {};
  const std::size_t unknowns = columns_.size();
  const std::vector<Direction> directions = orthonormalise(std::move(columns_));
  const std::size_t rank = directions.size();

  conic::Constraints constraints(static_cast<int>(rank) + 1);
  std::size_t row = 0;
  for (const Block& block : blocks_) {
    auto out = constraints.add(block.cone, block.rows, block.tag).begin();
    for (int k = 0; k < block.rows; ++k, ++row) {
      for (const Direction& direction : directions) *out++ = direction.column[row];
      *out++ = slacks_[row];
      *out++ = constants_[row];
    }
  }
  Vector cost(rank + 1);
  cost.back() = 1;
  conic::Solution solution = conic::solve(cost, constraints);

  const Vector z = std::exchange(solution.x, {});
  const bool usable = solution.solved() || solution.status == conic::Status::kStalled;
  if (!usable || z.size() != cost.size() || !all_finite(z)) return solution;
  solution.x.resize(unknowns);
  for (std::size_t k = 0; k < rank; ++k) add_multiple(solution.x, z[k], directions[k].x);
  solution.value = z.back();
  return solution;
}

}  // namespace loopwright::internal::convex
