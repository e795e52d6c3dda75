#pragma once

#include <array>
#include <vector>

#include "numeric/cmatrix.hpp"

namespace loopwright::lti {

/// One entry of a^H a, or of a a^H if that is smaller.
Complex gram_entry(const CMatrix& a, int i, int j);

/// That Gram matrix, reduced to a real tridiagonal one without allocating. It gives the large
/// singular values to full accuracy, and the small ones only to that of the large.
class Gram {
 public:
  static constexpr int kMostRows = 23;
  /// Added to the radicand of Laguerre's step at order n. Above a tight cluster of eigenvalues the
  /// radicand cancels, and rounding alone would carry the step past the largest.
  static constexpr double laguerre_guard(int n) { return 1e-14 * n * n * n; }

  explicit Gram(const CMatrix& a);
  Gram(const Gram&) = delete;
  Gram& operator=(const Gram&) = delete;

  [[nodiscard]] double largest_eigenvalue() const;
  /// Unit eigenvectors, from the largest eigenvalue down: at most `count`, and beyond the first
  /// only those whose eigenvalues are at least `least`.
  [[nodiscard]] std::vector<CMatrix> leading_vectors(int count, double least) const;

 private:
  using Column = std::array<Complex, kMostRows>;
  using Reals = std::array<double, kMostRows>;

  void reflect(int k, double trace);
  [[nodiscard]] CMatrix carried_back(const Reals& own) const;

  int n_;
  /// The lower triangle; in the end row k holds the vector of its reflection. The thread's own, so
  /// one `Gram` at a time.
  std::array<Column, kMostRows>& rows_;
  Reals diagonal_{};
  Reals beside_{};  ///< The squared size of the entry right of each on the diagonal.
  Reals scales_{};  ///< Of each reflection, I - scale v v^H.
  Column above_;    ///< Those entries themselves.
};

}  // namespace loopwright::lti
