#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "conic/cones.hpp"

namespace loopwright::conic {

std::span<double> Constraints::add(Cone cone, int rows, std::int64_t tag) {
  if (rows < 1 || (cone == Cone::kSemidefinite && triangle(order_of(rows)) != rows)) {
    throw std::invalid_argument("conic: a cone cannot have this many rows");
  }
  const std::size_t width = variables_ + 1;
  const std::size_t first = data_.size();
  blocks_.push_back({cone, first / width, rows, tag});
  data_.resize(first + width * rows, 0.0);
  return std::span(data_).subspan(first);
}

void Constraints::add_hermitian(int size, std::span<const double> matrices, std::int64_t tag) {
  const std::size_t width = variables_ + 1;
  const auto n = static_cast<std::size_t>(size);
  if (matrices.size() != 2 * n * n * width) {
    throw std::invalid_argument("conic: the matrices do not have the stated size");
  }
  bool real = true;
  for (std::size_t k = 1; real && k < matrices.size(); k += 2) real = matrices[k] == 0;

  // X + jY is semidefinite when [X -Y; Y X] is.
  const std::size_t order = real ? n : 2 * n;
  double* row = add(Cone::kSemidefinite, static_cast<int>(order * (order + 1) / 2), tag).data();
  for (std::size_t j = 0; j < order; ++j) {
    for (std::size_t i = j; i < order; ++i, row += width) {
      const std::size_t entry = 2 * (i % n * n + j % n) + (i >= n && j < n ? 1 : 0);
      for (std::size_t k = 0; k < width; ++k) row[k] = matrices[2 * n * n * k + entry];
    }
  }
}

std::span<double> Constraints::add_norm_bound(int count, std::int64_t tag) {
  const std::span<double> rows = add(Cone::kSecondOrder, count + 1, tag);
  const std::size_t width = variables_ + 1;
  for (int k = 0; k < count; ++k) rows[(k + 1) * width + k] = 1;
  return rows.first(width);
}

void Constraints::append(const Constraints& more) {
  if (more.variables_ != variables_) throw std::invalid_argument("conic: the variables differ");
  const std::size_t offset = data_.size() / (variables_ + 1);
  for (Block block : more.blocks_) {
    block.first_row += offset;
    blocks_.push_back(block);
  }
  data_.insert(data_.end(), more.data_.begin(), more.data_.end());
}

std::span<const double> Constraints::rows(const Block& block) const {
  const std::size_t width = variables_ + 1;
  return std::span(data_).subspan(block.first_row * width, block.rows * width);
}

double Constraints::violation(const Block& block, std::span<const double> x) const {
  VectorXd values(block.rows);
  const double* row = rows(block).data();
  for (int i = 0; i < block.rows; ++i, row += variables_ + 1) {
    values[i] = row[variables_];
    for (int k = 0; k < variables_; ++k) values[i] += row[k] * x[k];
  }
  if (block.cone == Cone::kZero) return values.cwiseAbs().maxCoeff();
  if (block.cone == Cone::kSemidefinite) values.array() *= triangle_weights(block.rows).array();
  return -least_eigenvalue({block.cone, 0, block.rows}, values);
}

}  // namespace loopwright::conic
