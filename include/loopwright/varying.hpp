#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "loopwright/systems.hpp"

/// Plants that vary, and controllers that follow them. See docs/varying-plants.md.
namespace loopwright {

using NamedValues = std::vector<std::pair<std::string, double>>;

/// A real constant of the plant that lies somewhere from `min` to `max`.
struct Range {
  std::string name;
  double min = 0;
  double max = 0;
  Source source;
};

/// An entry of a state space that is a formula in the names of ranges. It replaces the number.
struct VaryingEntry {
  char matrix = 'A';  ///< 'A', 'B', 'C' or 'D'.
  int row = 0;        ///< From 0.
  int column = 0;
  Expression value;
};

/// Makes each free parameter of a controller a function of one to three operating variables.
struct Schedule {
  std::vector<std::string> on;
  std::optional<int> degree;  ///< Of a polynomial, in each variable.
  /// Of a table that is interpolated linearly: a rising list for each variable. With neither, the
  /// table has the plants' `at` values, or the degree is 2.
  std::vector<std::vector<double>> breakpoints;
  Source source;
};

/// The basis functions of one variable, which is first clamped to [min, max]. They are never
/// negative and add up to 1.
struct ScheduleAxis {
  std::string name;
  double min = 0;
  double max = 0;
  /// Without `breakpoints`, Bernstein's polynomials C(degree, i) x^i (1 - x)^(degree - i) of
  /// x = (value - min) / (max - min).
  int degree = 0;
  std::vector<double> breakpoints;  ///< Each has a hat function; the outer two are min and max.

  [[nodiscard]] std::vector<double> basis(double value) const;
};

/// One tuned parameter: the sum of the coefficients times the products of the axes' functions.
struct ScheduleLaw {
  std::string parameter;
  std::vector<ScheduleAxis> axes;
  std::vector<double> coefficients;  ///< The last axis runs fastest.

  /// One for each coefficient. Both throw `InputError` if `at` lacks a variable.
  [[nodiscard]] std::vector<double> weights(const NamedValues& at) const;
  [[nodiscard]] double value(const NamedValues& at) const;
};

struct SchedulePoint {
  NamedValues at;
  NamedValues parameters;  ///< All of the controller's.
};

/// How a tuned controller changes with the operating point.
struct GainSchedule {
  std::vector<std::string> on;
  /// A parameter without a law is constant, or follows from the others as a filter Td / n does.
  std::vector<ScheduleLaw> laws;
  std::vector<SchedulePoint> points;  ///< A grid over the ranges; the last variable runs fastest.
};

/// How far a verdict over the box of [uncertain] and [operating] goes.
struct BoxResult {
  bool stability_proved = false;  ///< Otherwise the box was only searched.
  bool goals_proved = false;      ///< Every goal has a `proved_bound`, and there is no other limit.
  std::string coverage;           ///< The same in a sentence or two.
  /// The ranges of [uncertain], stretched about their centres by this factor, hold an unstable
  /// loop: the one at `lost_at`. Unset if the search found none up to `searched_growth`.
  std::optional<double> growth;
  NamedValues lost_at;
  double searched_growth = 0;
};

}  // namespace loopwright
