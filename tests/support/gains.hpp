#pragma once

#include "lti/gain.hpp"
#include "problem/random.hpp"

namespace loopwright::test {

inline lti::Gain random_gain(int rows, int cols, internal::Random& random) {
  lti::Gain M(rows, cols);
  for (int k = 0; k < M.size(); ++k) M[k] = {random.normal(), random.normal()};
  return M;
}

}  // namespace loopwright::test
