#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "loopwright/diagram.hpp"
#include "problem/blocks/structure.hpp"

namespace loopwright::internal {

/// One block of a diagram: a structure, or a fixed system with delays. Its response is K, or [F K]
/// if it has `two_paths`. `own` are its parameters.
class DiagramMember {
 public:
  /// Throws `InputError` with the block's name.
  DiagramMember(Block block, BlockContext context);

  [[nodiscard]] const Block& block() const { return block_; }
  /// Null for a system with delays, which has no parameters.
  [[nodiscard]] const Structure* structure() const { return structure_.get(); }
  [[nodiscard]] bool two_paths() const { return two_paths_; }
  /// By rows, the entries that are zero whatever the parameters.
  [[nodiscard]] const std::vector<bool>& zeros() const { return zeros_; }
  [[nodiscard]] int entries() const { return static_cast<int>(zeros_.size()); }

  /// Writes `entries()` values.
  void response(ValuesView own, const Point& at, Complex* out) const;
  /// As `Structure::pull_back`, with a weight for each entry.
  void pull_back(ValuesView own, const Point& at, const Complex* weights,
                 std::span<Complex> out) const;
  [[nodiscard]] lti::Model realise(ValuesView own) const;
  [[nodiscard]] BlockResult describe(ValuesView own) const;

  /// The diagram's parameter for each of its own.
  std::vector<std::size_t> indices;

 private:
  void make_delayed(double T);

  Block block_;
  int rows_;
  int cols_;
  std::shared_ptr<const Structure> structure_;
  std::optional<lti::Model> fixed_;  ///< Of a block with delays.
  std::vector<std::vector<std::string>> fixed_tf_;
  bool two_paths_ = false;
  std::vector<bool> zeros_;
};

/// True if the block would do as a `[controller]`: it has no delay, and borrows no parameter.
bool stands_alone(const Block& block);

/// In a result, the matrices of a system with delays are Pade's approximation of this order.
inline constexpr int kDescribedPadeOrder = 8;

}  // namespace loopwright::internal
