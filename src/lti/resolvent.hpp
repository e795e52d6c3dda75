#pragma once

#include "lti/dense.hpp"
#include "lti/realisation.hpp"
#include "lti/system.hpp"

namespace loopwright::lti {

/// Evaluates C (x I - A)^-1 B + D by substitution in a complex triangular form of A, at O(n^2) a
/// column, or in a diagonal form at O(n) where that is as accurate.
class Resolvent {
 public:
  /// `system` as `quasi_triangular` returns it. `exact_poles`, unless empty, are A's eigenvalues
  /// from a better source, in any order; they replace the computed ones.
  explicit Resolvent(const Realisation& system, const std::vector<Complex>& exact_poles = {});

  /// Exactly where `response` is singular.
  [[nodiscard]] const std::vector<Complex>& poles() const { return poles_; }
  [[nodiscard]] const MatrixXd& feedthrough() const { return D_; }
  [[nodiscard]] Gain response(Complex x, const Window& window) const;

 private:
  void split_pairs();
  void diagonalise_if_accurate();
  [[nodiscard]] bool agrees_with(const Resolvent& other) const;

  std::vector<Complex> poles_;
  MatrixXcd U_;   ///< Only the part above the diagonal is read. Empty in the diagonal form.
  MatrixXcd B_;   ///< States by inputs.
  MatrixXcd Ct_;  ///< States by outputs.
  MatrixXd D_;
};

}  // namespace loopwright::lti
