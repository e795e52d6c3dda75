#pragma once

#include "methods/session.hpp"
#include "verify/box/survey.hpp"

namespace loopwright::internal {

/// The problem with its plant files read, validated.
Setup prepare(Problem problem);

/// The verifier's full judgement of a controller, as a result. `known` is an earlier judgement of
/// it, which is used if it is full.
Result verified_result(const Setup& setup, Controller controller, Session& session,
                       const Verification& known = {});

class BoxVerdict;

/// The same over a box that has been searched for this controller.
Result box_result(const Setup& setup, Controller controller, Session& session,
                  const BoxVerdict& verdict);

/// Either of these, for a controller of which nothing is known yet.
Result checked_result(const Setup& setup, Controller controller, const Options& options,
                      Session& session);

/// The verifier's judgement on the plants, or on the worst cases of their box, of a controller that
/// no structure describes. Its goals are the problem's own.
Verification verify_everywhere(const Setup& setup, const ControllerAt& controller,
                               Session& session);

}  // namespace loopwright::internal
