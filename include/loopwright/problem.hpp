#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "loopwright/controller.hpp"
#include "loopwright/diagram.hpp"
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
  /// Its signals, for blocks and goals. Empty: "u" and "y", numbered from 1 if there are several.
  std::vector<std::string> input_names, output_names;
  /// Weights w: the plant may be any G (I + diag(w_i delta_i)) with complex |delta_i| <= 1. One
  /// for all inputs, or one for each.
  std::vector<Expression> input_uncertainty;
  NamedValues at;                             ///< The operating point at which this plant holds.
  std::optional<Expression> varying_delay;    ///< In place of `delay`: a formula in the ranges.
  std::vector<VaryingEntry> varying_entries;  ///< Of a `StateSpace`.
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
  /// In place of `on`: from what is added at these signals, to these signals or signed sums.
  std::vector<std::string> from, to;
};

/// A measure of weighted maps, on the plant where it is worst.
struct Goal {
  std::string name;             ///< Default: made from the terms.
  std::vector<GoalTerm> terms;  ///< One above the other, unless `sum` is set.
  bool sum = false;             ///< Add the terms' gains.
  double from_rad_s = 0;
  double to_rad_s = std::numeric_limits<double>::infinity();
  std::optional<double> max;  ///< Set: a hard limit. Unset: soft; the worst soft goal is minimised.
  Source source;
  /// "peak": the largest singular value over the band. "h2". "mu". Or, of the unit step: "iae",
  /// "ise", "itae", "overshoot" in percent, "rise_time", "settling_time" or "step_peak".
  std::string measure = "peak";
  ExpressionMatrix reference;     ///< A model that is subtracted from the one term's map.
  ExpressionMatrix right_weight;  ///< On the maps' inputs.
  /// In place of `terms`: a desired loop gain. S is held under its inverse, and T under it.
  std::optional<Expression> loop_shape;
  std::vector<std::string> at;    ///< S, T and L are those of the loop broken at these signals.
  std::vector<std::string> open;  ///< These signals are cut; what remains must be stable too.
};

/// Hard minimums on every plant.
struct Margins {
  std::optional<double> gain_db;  ///< Both up and down.
  std::optional<double> phase_deg;
  std::optional<double> modulus;          ///< 1 / peak of S.
  std::optional<double> disk;             ///< 1 / peak of S - I/2.
  std::optional<double> crossover_rad_s;  ///< Where the loop gain first falls through 1.
  Source source;
  /// They hold at each of these signals. Empty: in a diagram, at each input and measurement.
  std::vector<std::string> at;
  std::vector<std::string> open;  ///< As for a goal.
};

/// Hard limits on the closed-loop poles s of rational loops.
struct Poles {
  std::optional<double> min_decay;            ///< -Re s, in 1/s.
  std::optional<double> min_damping;          ///< -Re s / |s|.
  std::optional<double> max_frequency_rad_s;  ///< |s|.
  Source source;
};

/// What to maximise in place of minimising soft goals.
enum class Maximize : std::uint8_t {
  kNothing,
  kIntegralGain,
  kCrossover,
  kLinearMargin,
  kLoopIntegralGain
};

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
  Poles poles;
  std::vector<Block> blocks;          ///< In place of `controller`.
  std::vector<Margins> more_margins;  ///< For other loops of a diagram.
  std::vector<Range> uncertain;       ///< The controller does not know their values.
  std::vector<Range> operating;       ///< The controller is told theirs.
};

}  // namespace loopwright
