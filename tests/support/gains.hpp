#pragma once

#include "base/random.hpp"
#include "numeric/cmatrix.hpp"

namespace loopwright::test {

inline lti::CMatrix random_gain(int rows, int cols, internal::Random& random) {
  lti::CMatrix M(rows, cols);
  for (int k = 0; k < M.size(); ++k) M[k] = {random.normal(), random.normal()};
  return M;
}

}  // namespace loopwright::test
