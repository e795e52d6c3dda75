#pragma once

#include "problem/blocks/context.hpp"

/// Controllers with more zeros than poles, as proper ones that the verifier and the export can
/// take.
namespace loopwright::internal {

/// The time constant that stands in for no filter on so many ideal derivatives: too short to move a
/// figure, or half a sample. Throws `InputError` if the loop would be improper.
double vanishing_filter(int derivatives, const BlockContext& context, const Source& source);

/// A function of s whose term q s at infinity has become q s / (filter s + 1). Each higher power
/// first puts that filter on the whole.
lti::Rational with_filtered_derivative(lti::Rational in_s, double filter);

/// The same for functions of s by rows, with the derivatives in parallel to the rest. In a cascade,
/// a vanishing filter would cost the integral gain twice as many digits.
lti::Model with_filtered_derivatives(int rows, int cols, std::vector<lti::Rational> in_s,
                                     double filter);

/// How many more zeros than poles an expression in s has; 0 for any that is proper, in z or
/// delayed.
int excess_zeros(const lti::Formula& formula, double T);

}  // namespace loopwright::internal
