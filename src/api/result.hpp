#pragma once

#include "methods/session.hpp"
#include "verify/verify.hpp"

namespace loopwright::internal {

/// The problem with its plant files read, validated.
Setup prepare(Problem problem);

/// The verifier's full judgement of a controller, as a result. `known` is an earlier judgement of
/// it, which is used if it is full.
Result verified_result(const Setup& setup, Controller controller, Session& session,
                       const Verification& known = {});

}  // namespace loopwright::internal
