#pragma once

#include <cmath>
#include <complex>

#include "base/system/compiler.hpp"
#include "numeric/extended.hpp"

namespace loopwright::lti {

/// Products of hundreds of factors need this type's range as much as its digits. It is the
/// compiler's own where that has them, so its functions are `wide::abs` and so on.
#ifdef LOOPWRIGHT_LONG_DOUBLE
using Wide = LOOPWRIGHT_LONG_DOUBLE;
using WideComplex = std::complex<Wide>;
#else
using Wide = wide::Extended;
using WideComplex = wide::ExtendedComplex;
#endif

namespace wide {
using std::abs, std::conj, std::copysign, std::exp, std::ilogb, std::isfinite, std::isnormal,
    std::ldexp, std::log, std::log2, std::norm, std::pow, std::sqrt;
}  // namespace wide

}  // namespace loopwright::lti
