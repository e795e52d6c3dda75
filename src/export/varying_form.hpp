#pragma once

#include <set>
#include <span>

#include "export/program.hpp"
#include "loopwright/controller.hpp"
#include "lti/rational.hpp"

/// Arithmetic for a controller that follows a schedule. Its statements are the same at every
/// operating point, and its coefficients change smoothly. At rest, its states do not depend on
/// them.
namespace loopwright::exporting {

/// What one controller has at any of its operating points, though it may lack that at some.
struct Family {
  /// `fade` is the share of an offset that goes in each sample.
  Family(std::span<const Controller> members, double sample_time, double fade);

  std::set<std::string> terms;         ///< The parameters that are not 0 everywhere.
  std::set<std::string> vanishing;     ///< A PID's filters that somewhere filter nothing.
  std::vector<lti::Rational> fullest;  ///< Each entry where it has the most poles.
  double fade;
};

/// Filters `input` by a proper function of x = (z - 1) / T that has no integrator.
Sum varying_filter(Program& program, const lti::Rational& filter, const std::string& input,
                   const std::string& name);

/// Assigns a sum whose jumps go into `integrator`, or without one into an offset that fades.
void assign_without_bumps(Program& program, const std::string& target, Sum sum,
                          std::string integrator, const Family& family);

/// Computes v from e and r, for any type but a PID.
void add_varying_system(Program& program, const Controller& controller, const Family& family,
                        bool positive_feedback);

}  // namespace loopwright::exporting
