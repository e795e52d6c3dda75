#pragma once

#include "export/program.hpp"
#include "loopwright/varying.hpp"
#include "lti/realisation.hpp"

namespace loopwright::exporting {

/// Continuous functions of the operating variables that are polynomials in each between a
/// schedule's breakpoints, and level beyond its ends. They hold each law exactly.
class ScheduleBasis {
 public:
  /// Of a degree that is `extra` above the laws' own.
  ScheduleBasis(const GainSchedule& schedule, int extra);

  [[nodiscard]] std::size_t size() const;
  /// Chebyshev's points of each piece: one for each function.
  [[nodiscard]] std::vector<NamedValues> nodes() const;
  [[nodiscard]] std::vector<NamedValues> between_nodes() const;
  /// The coefficients of the function that has these values at the nodes.
  [[nodiscard]] std::vector<double> fit(std::vector<double> values) const;
  [[nodiscard]] std::vector<double> functions(const NamedValues& at) const;
  /// Computes the functions from p1, p2, ..., and returns their names. The first, "", is 1.
  std::vector<std::string> write(Program& program) const;

 private:
  /// Its functions are 1, and for each piece the powers of a ramp from -1 to 1.
  struct Axis {
    std::string name;
    std::vector<double> stops;
    int degree = 1;
    std::vector<double> nodes;
    lti::MatrixXd inverse;  ///< From values at the nodes to coefficients.

    [[nodiscard]] std::vector<double> functions(double value) const;
    std::vector<std::string> write(Program& program, int index) const;
  };

  [[nodiscard]] std::vector<NamedValues> grid(const std::vector<std::vector<double>>& lists) const;

  std::vector<Axis> axes_;
};

/// One program whose constants follow the operating point.
class InterpolatedProgram {
 public:
  /// From the program at each node. Throws `InputError` unless those differ only in their
  /// constants.
  InterpolatedProgram(ScheduleBasis basis, const std::vector<Program>& at_nodes);

  /// What `written` computes while p stays there.
  [[nodiscard]] Program at(const NamedValues& point) const;
  /// With the arithmetic for its constants, and that which keeps their changes from bumping u.
  [[nodiscard]] Program written() const;

 private:
  /// Of a constant that changes.
  struct Law {
    std::string name;
    std::vector<double> coefficients;
    double low = 0;  ///< Its range at the nodes.
    double high = 0;
  };

  ScheduleBasis basis_;
  Program pattern_;  ///< Without the terms that are 0 everywhere.
  std::vector<Law> laws_;
};

}  // namespace loopwright::exporting
