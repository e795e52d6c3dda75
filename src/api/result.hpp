#pragma once

#include "verify/verify.hpp"

namespace loopwright::internal {

/// The problem with its plant files read, validated.
Setup prepare(Problem problem);

/// The verifier's full judgement of a controller, as a result.
Result verified_result(const Setup& setup, Controller controller);

}  // namespace loopwright::internal
