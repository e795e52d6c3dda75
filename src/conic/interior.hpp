#pragma once

#include "conic/cones.hpp"

namespace loopwright::conic {

/// Minimise c'y + offset with A y + b in the cones, where A has independent columns. The dual is to
/// maximise offset - b'z with A'z = c and z in the cones.
struct StandardForm {
  Parts parts;
  RowMatrix A;
  VectorXd b, c;
  double offset = 0;
};

struct Iterate {
  Status status = Status::kStalled;
  VectorXd y, z;
  int iterations = 0;
};

/// Mehrotra's predictor and corrector on the homogeneous self-dual embedding.
Iterate follow_central_path(const StandardForm& problem, const Options& options);

}  // namespace loopwright::conic
