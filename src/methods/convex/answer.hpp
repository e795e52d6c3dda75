#pragma once

#include "methods/convex/cone_program.hpp"

namespace loopwright::internal::convex {

/// The relative accuracy of a design that may be returned.
inline constexpr double kFinalTolerance = 1e-5;

/// A design with the verifier's judgement of it.
struct Answer {
  Design design;
  Proposal proposal;
};

/// Solves accurately from a rough solution. A flat optimum moves far with the place of the binding
/// frequencies, so the grid is made finer around them, unless the user chose it.
Design sharpen(const Task& task, ConeProgram& program, const Design& rough);

/// Verifies a solution of `program`. Unless the user chose the grid, the frequencies at which it
/// breaks its bounds are added and it is solved again, until it holds between the samples too.
Answer confirm(const Task& task, ConeProgram& program, Design design);

/// The proposal with the method's bound and, if the cones cannot all hold, a sentence that says
/// which of them block it. `remedy` ends it.
Proposal conclude(const Task& task, const ConeProgram& program, Answer answer,
                  const std::string& remedy);

/// Appends a design's steps to a method's trace, in the unit of the problem's objective.
void extend_trace(const Task& task, const Design& design, std::vector<double>& trace);

/// Whether the loop of every plant is stable, with data extended beyond its ends.
bool stabilises(const Task& task, const lti::Model& K);

}  // namespace loopwright::internal::convex
