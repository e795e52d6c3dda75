#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "lti/interconnection.hpp"
#include "problem/goal.hpp"

namespace loopwright::internal {

/// The line d1 of method lp, from which the linear margin is measured.
struct MarginLine {
  double alpha = lti::kPi / 3;  ///< Its angle, in radians.
  std::optional<double> from_rad_s =
      0;  ///< The curve is right of it from here on. Unset: from the crossover.
};

class Box;
class Diagram;
class Structure;
struct Candidate;

/// A diagram with some of its signals cut.
struct Opening {
  std::vector<std::string> signals;
  std::shared_ptr<const Diagram> diagram;
};

/// A diagram's loop, broken at one signal.
struct SignalLoop {
  std::string at;
  std::size_t opening = 0;
  std::string name;  ///< "y2 with y1 open".
  std::shared_ptr<const Route> L;
  LoopGoal S, T;  ///< Of the nominal plant, with no weight or limit.
};

/// A validated problem, apart from the controller's structure.
struct Setup {
  double sample_time = 0;
  /// At least one; all of one size. The `given` ones come again for each further opening.
  std::vector<Scenario> plants;
  std::vector<LoopGoal> goals;
  Margins margins;
  Maximize maximize = Maximize::kNothing;
  /// Finite and positive: where the plants, the weights and the goals' bands have their features.
  Band band;
  std::vector<std::string> assumptions;
  Poles poles;
  bool stable_controller = false;
  MarginLine margin_line;
  double leak = 0;  ///< Of a PID's integrator, in rad/s.

  /// What is to be tuned, unless that is the diagram; and its block, if it was written as one.
  std::optional<ControllerStructure> controller;
  std::optional<Block> single_block;
  std::shared_ptr<const Diagram> diagram;                   ///< Null for a single loop.
  std::vector<Opening> openings = std::vector<Opening>(1);  ///< The first cuts nothing.
  std::vector<SignalLoop> loops;
  /// A diagram's `margins`, each with its place in `loops`.
  std::vector<std::pair<std::size_t, Margins>> loop_margins;

  /// Set if the problem has ranges; `plants` are then some cases of it.
  std::shared_ptr<const Box> box;
  /// The structure or diagram whose parameters follow a schedule; null without one.
  std::shared_ptr<const Structure> scheduled;
  /// `goals` ends with further copies of these of the problem's, for other points.
  std::vector<std::size_t> copied_goals;
  /// The operating points of the plants; one, and empty, without [operating].
  std::vector<NamedValues> points = std::vector<NamedValues>(1);
  /// With a schedule, what each `Scenario::frame` sees of it.
  std::vector<std::shared_ptr<const Structure>> frozen;

  [[nodiscard]] std::span<const Scenario> given() const {
    return std::span(plants).first(plants.size() / openings.size());
  }
  /// Which of the problem's goals this one of `goals` is.
  [[nodiscard]] std::size_t stated_goal(std::size_t goal) const {
    const std::size_t stated = goals.size() - copied_goals.size();
    return goal < stated ? goal : copied_goals[goal - stated];
  }
  /// What a scenario's loop sees of the structure; and of a controller, for each frame.
  [[nodiscard]] const Structure& structure_on(const Scenario& plant, const Structure& whole) const;
  [[nodiscard]] std::vector<Candidate> opened(Candidate whole) const;

  [[nodiscard]] bool has_soft_goal() const {
    return std::ranges::any_of(goals, [](const LoopGoal& goal) { return !goal.limit; });
  }
  [[nodiscard]] bool maximises_integral_gain() const {
    return maximize == Maximize::kIntegralGain || maximize == Maximize::kLoopIntegralGain;
  }
  /// Nothing is to be minimised or maximised.
  [[nodiscard]] bool has_only_limits() const {
    return maximize == Maximize::kNothing && !has_soft_goal();
  }
  bool needs_strictly_proper = false;  ///< A goal is infinite if the controller has feedthrough.

  [[nodiscard]] int measurements() const { return plants.front().outputs(); }
  [[nodiscard]] int controls() const { return plants.front().inputs(); }
  [[nodiscard]] bool is_siso() const { return measurements() == 1 && controls() == 1; }
  [[nodiscard]] Point point(double w) const { return Point::at_frequency(w, sample_time); }
};

/// Validates a problem whose plant files have been read. Throws `InputError`.
Setup make_setup(Problem problem);
/// The same with the plants already made, and what was assumed in making them. Those of `problem`
/// give only their sources and the names of their signals.
Setup make_setup(Problem problem, std::vector<Scenario> plants,
                 std::vector<std::string> assumptions);

/// What the problem has beyond one certain plant in a single loop, by the names that methods
/// declare: "matrix plants", "several plants", "uncertainty" and so on.
std::vector<std::string> features_of(const Setup& setup);

/// A controller with numbers in it: u = F r - K y.
struct Candidate {
  lti::Model K;
  std::optional<lti::Model> F;     ///< Unset: F = K. Its modes are among K's.
  bool improper = false;           ///< K stands for an ideal derivative, with a vanishing filter.
  std::vector<lti::Model> blocks;  ///< Of a diagram; see `Route`.
  /// Of a schedule: the controller at each of `Setup::points`. The rest is then that at the middle.
  std::vector<Candidate> frozen;

  [[nodiscard]] const Candidate& on(const Scenario& plant) const {
    return frozen.empty() ? *this : frozen[plant.point];
  }
  /// Of any path through it.
  [[nodiscard]] double longest_delay() const {
    double total = 0;
    for (const lti::Model& block : blocks) total += block.longest_delay();
    return std::max({total, K.longest_delay(), F ? F->longest_delay() : 0});
  }
  [[nodiscard]] ControllerSample sample(const Point& at) const {
    return {K.response(at), F ? F->response(at) : CMatrix(), lti::entries_of(blocks, at)};
  }
  [[nodiscard]] ControllerSeries sample(const Points& at) const {
    return {K.response(at), F ? F->response(at) : Series(), lti::entries_of(blocks, at)};
  }
};

}  // namespace loopwright::internal
