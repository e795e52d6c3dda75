#pragma once

#include "lti/modal_sum.hpp"

namespace loopwright::lti {

/// Evaluates C (x I - A)^-1 B + D by substitution in a quasi-triangular A, at O(n^2) a column. The
/// modes that can be decoupled as accurately are summed apart, at O(n). A complex pair stays a real
/// 2 by 2 block: split in two, its halves would cancel at high frequency.
class Resolvent {
 public:
  /// `system` as `quasi_triangular` returns it. `exact_poles`, unless empty, are A's eigenvalues
  /// from a better source, in any order; they replace the computed ones.
  explicit Resolvent(const Realisation& system, const std::vector<Complex>& exact_poles = {});

  /// Exactly where `response` is singular.
  [[nodiscard]] const std::vector<Complex>& poles() const { return poles_; }
  [[nodiscard]] const MatrixXd& feedthrough() const { return D_; }
  [[nodiscard]] CMatrix response(Complex x, const Window& window) const;
  [[nodiscard]] Series response(const Series& x, const Window& window) const;

 private:
  /// A block on A's diagonal.
  struct Block {
    Eigen::Index at = 0;
    Eigen::Index size = 1;
  };

  void decouple_if_accurate();
  void keep_only(const std::vector<Block>& kept);
  std::vector<std::size_t> decouple(std::size_t block, MatrixXd& V, MatrixXd& U) const;
  [[nodiscard]] bool agrees_with(const Resolvent& other) const;
  /// For each state, the reciprocal of its block's characteristic polynomial at x.
  void invert_blocks(Complex x, Complex* inverse) const;
  /// Both write the states' real parts to `re` and imaginary parts to `im`.
  void solve_row(int output, Complex x, const Complex* inverse, double* re, double* im) const;
  void solve_column(int input, Complex x, const Complex* inverse, double* re, double* im) const;

  /// Either of those at several points: `states` are those of one output, or else of one input.
  template <class W, class States>
  void solve_waves(bool by_rows, int channel, const W& x, States inverse, States states) const;

  std::vector<Complex> poles_;  ///< Those of `A_` first.
  ModalSum modes_;              ///< The states that are no longer in `A_`.
  std::vector<Block> blocks_;
  MatrixXd A_, B_;
  MatrixXd Ct_;  ///< C transposed.
  MatrixXd D_;
};

}  // namespace loopwright::lti
