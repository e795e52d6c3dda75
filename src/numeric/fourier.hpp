#pragma once

#include "numeric/series.hpp"

namespace loopwright::lti {

/// The sums over k of x[k] exp(2 pi j (first + k) m / n), for each m under n, by the fast Fourier
/// transform. n is a power of two, and at least 8. Harmonics that are left out cost nothing.
Series fourier_sums(std::span<const Complex> x, std::ptrdiff_t first, std::size_t n);

}  // namespace loopwright::lti
