#pragma once

#include <compare>
#include <memory>
#include <span>
#include <vector>

#include "problem/box/varying_model.hpp"
#include "problem/setup.hpp"

namespace loopwright::internal {

/// One of a problem's plants at one place in the box.
struct Case {
  std::size_t origin = 0;
  std::vector<double> x;  ///< A value for each range.

  bool operator==(const Case&) const = default;
  bool operator<(const Case& other) const {
    return origin != other.origin ? origin < other.origin : x < other.x;
  }
};

/// All the plants that a problem's ranges allow, and the goals at each operating point.
class Box {
 public:
  /// The plant files must have been read. Throws `InputError`.
  explicit Box(Problem problem);

  /// The uncertain ones come first.
  [[nodiscard]] const std::vector<Range>& ranges() const { return ranges_; }
  [[nodiscard]] bool is_operating(std::size_t range) const { return range >= uncertain_; }
  [[nodiscard]] std::size_t plants() const { return members_.size(); }
  /// The ranges along which this plant's loop or goals change, and that its `at` leaves free.
  [[nodiscard]] const std::vector<std::size_t>& axes(std::size_t origin) const {
    return members_[origin].axes;
  }
  [[nodiscard]] const Case& middle(std::size_t origin) const { return members_[origin].middle; }
  [[nodiscard]] const std::optional<VaryingModel>& model(std::size_t origin) const {
    return members_[origin].model;
  }
  /// The values at which the plants' `at` fixes this range, rising.
  [[nodiscard]] std::vector<double> pinned_values(std::size_t range) const;
  [[nodiscard]] bool goals_vary() const { return !varying_goals_.empty(); }
  [[nodiscard]] bool is_scheduled() const { return !scheduled_.empty(); }
  [[nodiscard]] const Problem& outline() const { return outline_; }

  /// Its values of the ranges that matter to it; and of every operating variable.
  [[nodiscard]] NamedValues values_of(const Case& at) const;
  [[nodiscard]] NamedValues operating_point(const Case& at) const;
  [[nodiscard]] Case case_of(std::size_t origin, const NamedValues& values) const;
  [[nodiscard]] std::vector<Case> cases_of(const Setup& setup) const;

  /// Throws `InputError`, with the place, if there is no valid plant there.
  [[nodiscard]] Scenario scenario(const Case& at) const;
  /// `base` with these cases for its plants. `base` may have lost its own.
  [[nodiscard]] Setup on(Setup base, std::span<const Case> cases) const;
  /// The problem on each plant's middle and a few cases that differ most from those.
  [[nodiscard]] Setup first_setup() const;

  /// Where a schedule passes between plants that are each given at one operating point: places on
  /// a grid, each with the plants that are nearest to it.
  [[nodiscard]] std::vector<Case> stand_ins() const;

 private:
  struct Member {
    Plant plant;
    std::vector<std::size_t> axes, pinned;
    bool is_constant = true;  ///< The plant itself is the same along its axes.
    Case middle;
    Scenario at_middle;
    std::optional<VaryingModel> model;
  };

  void add_ranges(const Problem& problem);
  void add_schedules(const Problem& problem);
  void add_goals(std::vector<Goal> goals, std::vector<bool>& used);
  void add_member(Plant plant, std::vector<bool>& used);
  [[nodiscard]] std::optional<std::size_t> find(const std::string& name) const;
  [[nodiscard]] Scenario built(const Member& member, const Case& at,
                               std::vector<std::string>& assumptions) const;
  [[nodiscard]] Setup setup_at(const NamedValues& point, std::vector<Scenario> plants) const;
  [[nodiscard]] std::vector<Case> spread(std::size_t origin, std::size_t count, Band band) const;

  std::vector<Range> ranges_;
  std::size_t uncertain_ = 0;
  std::vector<Member> members_;
  Problem outline_;  ///< Without plants or ranges.
  std::vector<std::size_t> varying_goals_;
  std::vector<std::size_t> scheduled_;  ///< The ranges that schedules follow.
  std::vector<bool> told_;              ///< For each range: a schedule or a goal follows it.
  std::vector<std::string> assumptions_;
};

/// True if the problem has ranges, operating points or a schedule.
bool varies(const Problem& problem);

}  // namespace loopwright::internal
