#pragma once

#include <optional>
#include <vector>

#include "methods/convex/cone_grid.hpp"

namespace loopwright::internal::convex {

/// A controller, and how it stands against the cones on the whole grid.
struct Design {
  /// A cone that holds the value up; no demand stands for the bounds on the parameters.
  struct Obstacle {
    std::optional<std::size_t> demand;
    std::size_t plant = 0;
    double w = 0;
  };

  std::vector<double> x;            ///< Empty if there is none.
  Tier tier = Tier::kStability;     ///< The first that is not met, or else the problem's last.
  double value = lti::kInfinity;    ///< The level that this tier needs.
  std::vector<Obstacle> obstacles;  ///< The weightiest first.
  std::vector<double> trace;        ///< The values that led here, in the problem's last tier.

  [[nodiscard]] bool feasible() const { return tier == Tier::kSoft || value <= 1; }
  /// Whether it is in a later tier, or lower by more than this share.
  [[nodiscard]] bool beats(const Design& other, double share = 0) const {
    return tier != other.tier ? tier > other.tier : value < other.value * (1 - share);
  }
};

/// The quasi-convex problem: the lowest gamma at which the soft cones hold along with the others.
/// Where the hard or stability cones cannot hold, the controller that comes closest.
///
/// Each step minimises a slack at a fixed level, on a working set of cuts that are scaled by their
/// denominators at the last controller. That is Dinkelbach's step for a maximum of ratios, which
/// converges superlinearly. The same step adds the cones that it violates, and the working set is
/// kept from one problem to the next. Tolerances are relative, on the value.
class ConeProgram {
 public:
  /// The task and the fraction must outlive this. `grid().aim` must come before solving.
  ConeProgram(const Task& task, const ControllerFraction& fraction);

  [[nodiscard]] ConeGrid& grid() { return grid_; }
  [[nodiscard]] const ConeGrid& grid() const { return grid_; }
  [[nodiscard]] const ControllerFraction& fraction() const { return *fraction_; }

  Design solve(double tolerance);
  /// From the solution of a similar problem.
  Design solve_from(const Design& start, double tolerance);
  /// The solution if it beats `rival`, which one step often rules out. `similar` says that the
  /// rival's controller is a fair start.
  std::optional<Design> challenge(const Design& rival, bool similar, double tolerance);

 private:
  using Controller = std::vector<Triple>;

  void climb(const Design& start, double tolerance, Design& best);
  void descend(const Design& start, double tolerance, Design& best);
  [[nodiscard]] conic::Solution step(Tier tier, double level, std::span<const double> x) const;
  [[nodiscard]] double working_ratio(Tier tier, const Controller& K) const;
  /// Grades x on the whole grid, and adds the cuts that are violated or close to it.
  Design survey(std::vector<double> x, const Controller& K, Tier tier, double level);
  [[nodiscard]] std::vector<Design::Obstacle> obstacles(const conic::Solution& solution) const;
  void prune(const Design& design);
  [[nodiscard]] ConeValue value(const Cut& cut, const Controller& K) const;
  [[nodiscard]] Tier tier_of(const Cut& cut) const { return grid_.demands()[cut.demand].tier; }

  const Task* task_;
  const ControllerFraction* fraction_;
  ConeGrid grid_;
  Tier last_tier_ = Tier::kStability;
  std::vector<Cut> cuts_;
  std::size_t seeds_ = 0;  ///< The first cuts, spread over the grid, are never dropped.
};

}  // namespace loopwright::internal::convex
