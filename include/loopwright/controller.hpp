#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "loopwright/systems.hpp"
#include "loopwright/varying.hpp"

namespace loopwright {

enum class ControllerType : std::uint8_t {
  kPid,
  kGain,
  kStateSpace,
  kTransferFunction,
  kBasis,
  kRst,
  kExpression,
  kNotch,
  kLead,
  kLowpass
};

/// Settings of one parameter. A matrix entry is named like "kp_1_2"; "kp" sets all its entries.
struct Parameter {
  std::optional<double> start, min, max;
  bool fixed = false;  ///< Held at `start`.
  Source source;
};

/// The Laguerre functions 1 and sqrt(2 p) (s - p)^(i-1) / (s + p)^i for i = 1 to `order`; with a
/// sample time, 1 and sqrt(1 - p^2) (1 - p z)^(i-1) / (z - p)^i.
struct Laguerre {
  int order = 0;
  double pole = 0;
};

/// The controllers to choose from. Each field is read only by the types that its comment names.
struct ControllerStructure {
  ControllerType type = ControllerType::kPid;
  std::optional<Expression> factor;  ///< A fixed scalar in series.
  /// Controls by measurements, 0 or 1. Empty: full, unless `diagonal` is set.
  std::vector<std::vector<int>> pattern;
  bool diagonal = false;

  std::string terms = "pid";     ///< pid: "pid", "pi", "pd", "i" or "p".
  std::optional<double> filter;  ///< pid: kp + ki/(s + leak) + kd s/(filter s + 1). Unset: tuned.
  double leak = 0;               ///< pid.
  std::vector<std::vector<int>> order;        ///< ss, tf. 1 by 1 applies to every entry.
  std::vector<std::vector<int>> integrators;  ///< tf; counted in `order`. Empty: none.
  std::vector<Expression> functions;          ///< basis.
  std::optional<Laguerre> laguerre;           ///< basis.
  std::vector<double> r;                      ///< rst: R u = T r - S y in powers of z^-1.
  int s_terms = 0;                            ///< rst.
  int t_terms = 0;                            ///< rst. 0: T = S.
  ExpressionMatrix tf;                        ///< expression.

  std::map<std::string, Parameter> parameters;
  Source source;

  std::optional<double> n;  ///< pid: the filter is Td / n = |kd / kp| / n, in place of `filter`.
  /// pid: also tune b and c in u = kp (b r - y) + ki/s (r - y) + kd s/(filter s + 1) (c r - y).
  bool setpoint_weights = false;
  int notches = 0;      ///< pid: so many notches in series with it, tuned together with it.
  bool stable = false;  ///< No unstable pole in the controller, integrators aside.
  std::optional<Schedule> schedule;
};

/// A controller with numbers in it: u = K (r - y), or u = +K y on a generalised plant.
struct Controller {
  std::string type;  ///< As in the problem file: "pid", "tf", ...; empty when not tuned.
  std::vector<std::pair<std::string, double>> parameters;  ///< In the structure's order.
  double sample_time = 0;                                  ///< 0: continuous.
  StateSpace feedback;                                     ///< The whole of K, its factor included.
  std::vector<double> R, S, T;  ///< RST only, in powers of z^-1, the factor included.
  /// K as expressions that `check` accepts; with a sample time, `s` stands for Tustin's rule.
  /// Empty for a free state space.
  std::vector<std::vector<std::string>> tf;
  std::string factor;  ///< The fixed series factor as it was given, or empty.
  /// With set-point weights, F of u = F r - K y. Its poles are among those of K.
  std::optional<StateSpace> feedforward;
  /// K has an ideal derivative. `parameters` and `tf` are exact; `feedback` has a vanishing filter.
  bool improper = false;
  /// If set, all else describes the controller in the middle of the operating ranges.
  std::optional<GainSchedule> schedule;

  /// The value of a parameter. Throws `InputError` if there is none of that name.
  [[nodiscard]] double parameter(const std::string& name) const;
};

}  // namespace loopwright
