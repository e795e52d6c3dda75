#include "conic/conic.hpp"

namespace loopwright::conic {

std::span<double> Constraints::add(Cone cone, int rows, std::int64_t tag) {
  const std::size_t width = variables_ + 1;
  const std::size_t first = data_.size();
  blocks_.push_back({cone, first / width, rows, tag});
  data_.resize(first + width * rows, 0.0);
  return std::span(data_).subspan(first);
}

}  // namespace loopwright::conic
