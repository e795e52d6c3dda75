#pragma once

#include <vector>

#include "numeric/types.hpp"
#include "numeric/wide.hpp"

namespace loopwright::lti {

/// Lowest power first.
using WidePolynomial = std::vector<Wide>;

/// A sum counts as zero when it is at most this share of the sizes of its terms.
inline constexpr double kCancellation = 4 * std::numeric_limits<double>::epsilon();

/// All the roots, in exact conjugate pairs, each accurate relative to its own size. Roots at 0 are
/// exact, and roots that are repeated to within rounding come out equal. Leading zeros are ignored.
/// Throws `InputError` if a coefficient or a root is not finite.
std::vector<Complex> wide_roots(WidePolynomial p);

/// A polynomial whose coefficients are sums, with the sizes of what was added up.
struct SummedPolynomial {
  WidePolynomial value, size;

  [[nodiscard]] bool cancels(std::size_t k) const {
    return wide::abs(value[k]) <= kCancellation * size[k];
  }
};

/// The roots, as values of d = z - 1, of one polynomial written in powers of z (the leading
/// coefficient not zero) and in powers of d. Each form gives the roots that it holds best.
std::vector<Complex> roots_about_one(WidePolynomial in_z, const SummedPolynomial& in_d);

}  // namespace loopwright::lti
