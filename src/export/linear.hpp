#pragma once

#include "export/program.hpp"
#include "loopwright/result.hpp"
#include "lti/realisation.hpp"

/// Programs and controllers as linear systems in x = (z - 1) / T.
namespace loopwright::exporting {

/// What a program computes within its limits: v = F r - K y, with the sign of both reversed under
/// positive feedback. Their states are the program's.
struct Behaviour {
  lti::Realisation K, F;
};
Behaviour behaviour(const Program& program, bool positive_feedback);

/// A system in s as one in x.
lti::Realisation by_tustin(const lti::Realisation& K, double T);

/// The controller's feedback part at this sample time, through Tustin's rule if it is continuous.
/// A is quasi-triangular, with an exact zero for each integrator.
lti::Realisation sampled_feedback(const Controller& controller, double T);

/// Log-spaced, from a decade below the system's slowest feature to near the Nyquist frequency.
std::vector<double> frequencies_of(const lti::Realisation& system, double T);

/// The largest relative difference of two responses, each output on its own.
double response_error(const lti::Realisation& system, const lti::Realisation& reference, double T);

/// How many poles are integrators, undamped or unstable.
int lasting_poles(const lti::MatrixXd& A, double T);

}  // namespace loopwright::exporting
