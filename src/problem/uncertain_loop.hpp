#pragma once

#include "numeric/mu.hpp"
#include "problem/goal.hpp"

namespace loopwright::internal {

/// The closed loop at one frequency with the plant's uncertainty pulled out: the matrix [N B; A M],
/// whose stack of weighted terms M becomes M + A Delta (I - N Delta)^-1 B on a plant of the set.
/// Delta has a scalar block for each uncertain input, then a full one for the outputs. For robust
/// stability there is only N.
///
/// Terms that enter a matrix loop at different places, such as S and GS, meet the plant with
/// different signals. Each such entry gets its own copy of Delta, which can only raise a bound.
///
/// The arguments must outlive this.
class UncertainLoop {
 public:
  /// `only` picks one term.
  UncertainLoop(const LoopGoal& goal, const Loop& loop, std::span<const CMatrix> weights,
                std::optional<std::size_t> only = {});

  [[nodiscard]] const CMatrix& matrix() const { return matrix_; }
  /// Those of each copy, then that of performance.
  [[nodiscard]] lti::MuBlocks blocks() const { return blocks_; }
  [[nodiscard]] int copies() const { return copies_; }
  /// A perturbation of `blocks`, with that of one copy in the place of all.
  [[nodiscard]] CMatrix with_one_plant(CMatrix delta, int copy) const;

  /// From the slope of a function of the matrix to that by the controller.
  [[nodiscard]] ControllerSample pull_back(std::span<const lti::MatrixFunction::Pair> slope) const;

 private:
  struct Path;
  struct Piece;
  /// Where a term stands in the matrix.
  struct Placed {
    std::size_t term = 0;
    std::size_t entry = 0;
    int copy = 0;
    bool leads = false;  ///< It is the first of its copy.
    int row = 0;         ///< Among those of M.
    CMatrix value;       ///< Weighted.
  };

  void place_terms(std::size_t first, std::size_t end);
  /// Calls `use(piece)` for each part of N, A and B.
  template <class Use>
  void for_each_piece(const Use& use) const;

  const LoopGoal& goal_;
  const Loop& loop_;
  std::span<const CMatrix> weights_;
  int at_inputs_;  ///< Uncertain channels of one copy at the plant's inputs,
  int channels_;   ///< and in all.
  int copies_ = 1;
  /// In a SISO loop each term meets the plant with a scalar. That goes into A, and one copy serves.
  bool is_folded_ = false;
  std::vector<Placed> terms_;
  std::vector<lti::MuBlock> blocks_;
  CMatrix matrix_;
};

}  // namespace loopwright::internal
