#pragma once

#include <array>
#include <map>
#include <optional>

#include "problem/box/box.hpp"
#include "verify/box/enclosed_systems.hpp"

namespace loopwright::internal {

/// A stretch of frequencies, which is coordinate 0, by a cell of one plant's axes.
struct Cell {
  std::array<double, Affine::kSymbols> from{}, to{};
};

/// What the enclosure of a function over a cell says.
struct CellBound {
  double upper = lti::kInfinity;  ///< Of its size.
  double lower = 0;               ///< It is at least this large at `corner`.
  std::array<double, Affine::kSymbols> corner{};
  int cut = 0;  ///< The coordinate that widens the enclosure most.
};

/// One plant's loop over cells of the box.
class EnclosedLoop {
 public:
  /// The arguments must outlive it. If it cannot be enclosed, `obstacle` says why.
  EnclosedLoop(const Box& box, std::size_t origin, const Setup& setup, const Candidate& controller);

  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }
  /// The goals of the setup that `gains` can bound.
  [[nodiscard]] const std::vector<std::size_t>& goals() const { return goals_; }
  /// Of one cell, against a single loop with a short formula.
  [[nodiscard]] double cost() const;

  /// The coordinate to cut, if a closed-loop pole may lie on the axis in this cell.
  [[nodiscard]] std::optional<int> doubt(const Cell& cell);
  /// For each of `wanted`, which are places in `goals()`.
  [[nodiscard]] std::vector<CellBound> gains(const Cell& cell, std::span<const std::size_t> wanted);

 private:
  /// What does not depend on the plant.
  struct Shared {
    Shared(double from, double to, double T) : stretch(from, to, T) {}
    Stretch stretch;
    QuotientMatrix K;
    EnclosedMatrix F;
    std::vector<std::vector<EnclosedMatrix>> weights;
  };
  struct Formulas {
    int rows, columns;
    std::vector<VaryingFormula> entries;
  };
  class Maps;

  const Shared& shared_on(const Cell& cell);
  [[nodiscard]] QuotientMatrix plant_on(const Cell& cell, const Stretch& stretch);
  void add_goal(std::size_t index);

  const Box* box_;
  std::size_t origin_;
  const Setup* setup_;
  std::string obstacle_;
  std::optional<EnclosedPlant> plant_;
  std::optional<EnclosedController> K_, F_;
  std::vector<std::size_t> goals_;
  std::vector<std::vector<Formulas>> weights_;  ///< As `LoopGoal::weights`, for each of `goals_`.
  std::map<std::pair<double, double>, Shared> shared_;
};

}  // namespace loopwright::internal
