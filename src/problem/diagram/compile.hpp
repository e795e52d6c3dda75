#pragma once

#include "problem/setup.hpp"

namespace loopwright::internal {

/// How a problem's blocks, and the signals that its goals name, enter its setup.

/// True if the problem is then in the `[controller]` form: it has no blocks, or one in a single
/// loop; and each signal that it names leads to one of that loop's maps. Otherwise it is unchanged.
/// The setup has its plants.
bool to_single_loop(Problem& problem, const Setup& setup);

/// Fills in the diagram, its openings with their scenarios, the goals, the margins and the loops of
/// a setup that has its plants. `update_band` is called once the goals are there.
void add_diagram(const Problem& problem, Setup& setup, void (*update_band)(Setup&));

/// `to_candidate`, but a diagram is made again from its parameters, with its delays exact.
Candidate fixed_candidate(const Controller& controller, const Setup& setup);
/// The same with any schedule taken at each of the setup's points.
Candidate candidate_for(const Controller& controller, const Setup& setup);

}  // namespace loopwright::internal
