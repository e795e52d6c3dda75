#pragma once

#include "lti/laurent.hpp"

namespace loopwright::lti {

/// A matrix function's principal part at one pole p: by rows, each entry's coefficients of
/// (x - p)^-1, (x - p)^-2, ...
struct PrincipalParts {
  int outputs = 0;
  int inputs = 0;
  std::vector<std::vector<Tracked>> entries;
};

/// C ((x - p) I - N)^-1 B, with N strictly lower triangular.
struct NilpotentRealisation {
  Eigen::MatrixXcd N, B, C;
};

/// A realisation whose size is the McMillan degree: the rank of the block Hankel matrix of the
/// coefficients. Rank is lost only by cancellation, never because a channel is small.
NilpotentRealisation minimal_realisation(const PrincipalParts& parts);

}  // namespace loopwright::lti
