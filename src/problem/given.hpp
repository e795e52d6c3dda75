#pragma once

#include "loopwright/result.hpp"
#include "problem/setup.hpp"

/// Controllers that arrive with their numbers in them.
namespace loopwright::internal {

/// top / bottom, both in powers of z^-1, as a function of x.
lti::Rational rst_rational(lti::Polynomial top, lti::Polynomial bottom, double T);

/// The controller as the verifier takes it: from R, S and T if it has them, else from A, B, C and
/// D. A continuous one goes through Tustin's rule in a sampled problem. Throws `InputError` if it
/// does not fit the plants.
Candidate to_candidate(const Controller& controller, const Setup& setup);

/// An improper controller, still continuous, with a filter of T / 2 on its ideal derivative.
/// Tustin's rule makes the backward difference of that.
Controller with_backward_difference(Controller controller, double T);

/// K written out, controls by measurements; with a sample time, `s` stands for Tustin's rule.
Controller controller_from(const ExpressionMatrix& rows, const Setup& setup);

/// Fills in what a user may leave out: a zero D, or the state space of R and S.
Controller with_all_matrices(Controller controller, const Setup& setup);

}  // namespace loopwright::internal
