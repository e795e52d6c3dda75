#pragma once

#include <span>
#include <vector>

#include "numeric/cmatrix.hpp"

/// The structured singular value for full complex blocks. With Delta block diagonal, mu(M) is the
/// largest spectral radius of M Delta over |Delta| <= 1: I - M Delta is regular for all
/// |Delta| < 1 / mu, and for no larger ball.
namespace loopwright::lti {

/// One block of Delta, by the number of M's rows that it reads and of M's columns that it drives.
struct MuBlock {
  int rows = 1;
  int cols = 1;
};
using MuBlocks = std::span<const MuBlock>;

/// Up to this many blocks, the upper bounds below are the true values.
inline constexpr std::size_t kExactMuBlocks = 3;

/// A real function of M, with d value = Re sum u^H dM v over the pairs in `slope`.
struct MatrixFunction {
  struct Pair {
    CMatrix u, v;
  };
  double value = 0;
  std::vector<Pair>
      slope;  ///< Empty unless it was asked for, and where the value is 0 or infinite.
};

/// The least |D M D^-1| over the scalings D that commute with Delta, to about 1e-8 from above.
/// Infinite if M is not finite.
MatrixFunction mu_upper_bound(const CMatrix& M, MuBlocks blocks, bool with_slope = false);

/// Skewed mu. The last block is that of performance, and the others close M's first rows and
/// columns. This is an upper bound on |M22 + M21 Delta (I - M11 Delta)^-1 M12| over |Delta| <= 1:
/// the divisor of the last rows that brings `mu_upper_bound` to 1. Infinite if there is none.
MatrixFunction worst_gain_bound(const CMatrix& M, MuBlocks blocks, bool with_slope = false);

/// A lower bound on mu with its proof: each block of `delta` has norm 1, and `value` is an
/// eigenvalue of M delta.
struct Perturbation {
  double value = 0;
  CMatrix delta;
};
Perturbation mu_lower_bound(const CMatrix& M, MuBlocks blocks);

/// What one Delta makes of M, with the slope: the spectral radius of M Delta;
MatrixFunction radius_under(const CMatrix& M, const CMatrix& delta);
/// and |M22 + M21 Delta (I - M11 Delta)^-1 M12|, where M11 has the size of Delta's transpose.
MatrixFunction gain_under(const CMatrix& M, const CMatrix& delta);

}  // namespace loopwright::lti
