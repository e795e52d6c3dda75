#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "loopwright/options.hpp"
#include "loopwright/systems.hpp"

/// A tuning problem as plain data that mirrors the problem file. `tune` and `check` validate it.
/// The loop is u = K (r - y), so L = G K and S = (I + L)^-1. Times are in seconds.
namespace loopwright {

/// Plants kept in files, read when the problem is tuned or checked.
struct PlantFile {
  std::string path;  ///< A path or a glob; each file is one plant.
  /// Outputs by inputs. Empty: the only channel, or g11, g12, ... as a matrix.
  std::vector<std::vector<std::string>> channels;
  Settings reading;  ///< What the file does not say of itself. See docs/data-files.md.
};

/// What a plant's data is the response of: G, G K, T, S or G S.
enum class Measurement : std::uint8_t { kPlant, kLoop, kClosedLoop, kSensitivity, kLoad };

/// Its name in files: "plant", "loop", "closed_loop", "sensitivity" or "load".
std::string to_string(Measurement measured);
std::optional<Measurement> measurement_named(const std::string& name);

struct Plant {
  std::string name;
  std::variant<ExpressionMatrix, StateSpace, FrequencyData, PlantFile> model;
  double delay = 0;
  /// With a sample time, a `StateSpace` is discrete unless this is set; then it gets a hold.
  bool continuous = false;
  std::optional<int> integrators;     ///< Data only. Default: estimated from the lowest samples.
  std::optional<int> unstable_poles;  ///< Data only. Default: 0.
  /// Both positive for a generalised plant: its last outputs and inputs, closed with u = +K y.
  int measurements = 0;
  int controls = 0;
  /// A weight W: stability and the goals must hold for (I + W Delta) G, for every |Delta| <= 1.
  std::optional<Expression> uncertainty;
  bool measured_uncertainty = false;  ///< The same for the data's own error discs.
  Source source;
  /// Data only. Unset: the plant, unless a channel's name says otherwise, which is an error.
  std::optional<Measurement> measured;
  /// The controller K that was in place, in u = K (r - y), and under which the loop was stable.
  ExpressionMatrix measured_with;
};

enum class ControllerType : std::uint8_t {
  kPid,
  kGain,
  kStateSpace,
  kTransferFunction,
  kBasis,
  kRst,
  kExpression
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
};

/// A closed-loop map. `kSi` and `kTi` are at the plant's input; `kTyr`, `kTur` and `kTer` lead from
/// the reference to the output, control and error; `kTzw` belongs to a generalised plant.
enum class Map : std::uint8_t { kS, kT, kKS, kGS, kL, kSi, kTi, kTyr, kTur, kTer, kTzw };

/// A map's name in files: "S", "KS", "Tzw".
std::string to_string(Map map);
std::optional<Map> map_named(const std::string& name);

struct GoalTerm {
  Map on = Map::kS;
  ExpressionMatrix weight;  ///< Applied from the left; 1 by 1 is a scalar. Empty: 1.
  Source source;
};

/// The peak, over a band and all plants, of the largest singular value of weighted maps.
struct Goal {
  std::string name;             ///< Default: made from the terms.
  std::vector<GoalTerm> terms;  ///< One above the other, unless `sum` is set.
  bool sum = false;             ///< Add the terms' gains.
  double from_rad_s = 0;
  double to_rad_s = std::numeric_limits<double>::infinity();
  std::optional<double> max;  ///< Set: a hard limit. Unset: soft; the worst soft goal is minimised.
  Source source;
};

/// Hard minimums on every plant.
struct Margins {
  std::optional<double> gain_db;  ///< Both up and down.
  std::optional<double> phase_deg;
  std::optional<double> modulus;          ///< 1 / peak of S.
  std::optional<double> disk;             ///< 1 / peak of S - I/2.
  std::optional<double> crossover_rad_s;  ///< Where the loop gain first falls through 1.
  Source source;
};

/// What to maximise in place of minimising soft goals.
enum class Maximize : std::uint8_t { kNothing, kIntegralGain, kCrossover, kLinearMargin };

/// Its name in files: "integral_gain"; empty for `kNothing`.
std::string to_string(Maximize figure);

struct Problem {
  double sample_time = 0;  ///< 0: continuous.
  std::vector<Plant> plants;
  std::optional<ControllerStructure> controller;  ///< `check` needs none.
  std::vector<Goal> goals;
  Margins margins;
  Maximize maximize = Maximize::kNothing;
  Options options;  ///< The file's [solve] table.
  Source source;
};

}  // namespace loopwright
