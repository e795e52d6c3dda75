#pragma once

#include "numeric/mu.hpp"

namespace loopwright::lti {

/// The search for the scaling behind the bounds of mu.hpp.
///
/// Block i has its rows multiplied, and its columns divided, by exp(x_i / 2). The last block's
/// columns stay as they are, so its x is 0 for mu, and -2 log(gain) for skewed mu. The logarithm of
/// the largest singular value is convex in x, but has a kink where that value is repeated, and from
/// four blocks on the minimum often lies there. So Newton's method runs on the soft maximum
/// tau log sum sigma^(2 / tau), and follows its minimum as tau falls. The weights of the singular
/// values in that maximum tend to the multipliers of the optimum, which give its true slope.
class MuScaling {
 public:
  /// Starts from the scaling with the least Frobenius norm. M must be finite, and outlive this.
  MuScaling(const CMatrix& M, MuBlocks blocks, bool is_skewed);

  /// `for_slope` also settles the weights, which converge more slowly than the value.
  void optimise(bool for_slope);

  /// A bound at any stage of the search.
  [[nodiscard]] double value() const;
  [[nodiscard]] std::vector<MatrixFunction::Pair> slope() const;
  [[nodiscard]] CMatrix scaled() const { return scaled_by(at_.x); }
  /// Of `scaled`, largest first.
  [[nodiscard]] const std::vector<SingularTriple>& triples() const { return at_.triples; }

 private:
  struct Iterate {
    CMatrix x;  ///< A real column, as are the vectors below.
    std::vector<SingularTriple> triples;
  };
  /// The soft maximum of log sigma^2 to second order in x.
  struct Expansion {
    CMatrix weights;  ///< Of the singular values that count.
    CMatrix gradient, hessian;
    CMatrix gradient_by_tau;
    double shortfall = 0;  ///< Of the weighted mean of log sigma^2, from the largest.
  };

  [[nodiscard]] CMatrix balanced() const;
  [[nodiscard]] CMatrix scaled_by(const CMatrix& x) const;
  [[nodiscard]] Iterate iterate_at(CMatrix x) const;
  [[nodiscard]] Expansion expand() const;
  /// For each block, the product of two triples' parts in its rows, and in its columns.
  void overlaps(const SingularTriple& a, const SingularTriple& b, CMatrix& left,
                CMatrix& right) const;
  /// Moves along `step` to a lower soft maximum, within `trials` ever shorter tries.
  bool descend(const CMatrix& step, int trials);
  void move_to(Iterate next);

  const CMatrix& M_;
  MuBlocks blocks_;
  int last_;  ///< The last block.
  bool is_skewed_;
  double tau_;
  Iterate at_;
  Expansion expansion_;
  double gain_ = kInfinity;  ///< Skewed: the least that a scaling has proved.
};

}  // namespace loopwright::lti
