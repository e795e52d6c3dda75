#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "loopwright/problem.hpp"
#include "lti/model.hpp"
#include "measured/error_discs.hpp"
#include "measured/measured.hpp"

namespace loopwright::internal {

using lti::Band;
using lti::CMatrix;
using lti::Complex;
using lti::Point;
using lti::Points;
using lti::Series;

/// The performance channels of a generalised plant at one point. They belong to the plant with the
/// static feedback `offset` already closed, which moves poles off the axis so that
/// P11 + P12 Q (I - P22 Q)^-1 P21, with Q = K - offset, does not cancel. With P12 empty, P11
/// is the closed loop itself.
struct PerformanceSample {
  CMatrix P11, P12, P21, P22, offset;
};

struct PlantSample {
  CMatrix G;
  std::shared_ptr<const PerformanceSample> performance;  ///< Null unless generalised.
  double radius = 0;  ///< The plant may be any (I + radius Delta) G with |Delta| <= 1.
  CMatrix error;      ///< The radii of the data's error discs; empty without any.
  /// A real column w, or empty. G may then also be any G (I + diag(w_i delta_i)), |delta_i| <= 1.
  CMatrix input_radii;

  [[nodiscard]] bool is_uncertain() const { return radius > 0 || input_radii.size() > 0; }
};

/// The same two at many points.
struct PerformanceSeries {
  Series P11, P12, P21, P22;
  CMatrix offset;
};

struct PlantSeries {
  Series G;
  std::optional<PerformanceSeries> performance;
  std::vector<double> radii;  ///< Empty unless uncertain.
  Series error;
  Series input_radii;

  [[nodiscard]] PlantSample at(std::size_t k) const;
};

/// A plant's multiplicative weights. That on the only input of a SISO plant is kept as the one on
/// its output if there is none there, since both give the same plants.
struct UncertaintyWeights {
  std::optional<lti::Formula> output;
  std::vector<lti::Formula> inputs;  ///< None, one for all, or one for each.

  /// Of all of them, as values of s.
  [[nodiscard]] std::vector<Complex> features(double T) const;
};

/// A validated plant. G is what the loop u = -K y sees; for a generalised plant that is -P22.
struct Scenario {
  /// The whole of a generalised plant.
  struct Generalised {
    lti::Model whole;
    lti::Model shifted;  ///< `whole` with `offset` closed, and the same inputs and outputs.
    CMatrix offset;
  };

  /// What goes with a model that was fitted to a time record.
  struct Fitted {
    std::vector<lti::Model> rivals;  ///< See `RecordFit`.
    std::vector<std::string> rival_formulas;
    double duration_s = 0;
    double sample_time = 0;  ///< Of the record.
    int integrators = 0;
    bool sign_unknown = false;
    std::string obstacle, remedy;  ///< Why no loop can be verified, and what to do about it.
    std::vector<std::string> assumptions, warnings;
  };

  std::string name;
  std::optional<lti::Model> model;  ///< G, unless it is `data`.
  std::optional<Measured> data;
  std::optional<Generalised> generalised;
  std::optional<UncertaintyWeights> uncertainty;
  std::shared_ptr<const Fitted> fitted;
  /// Every plant inside them must be stable. Null unless the data tells its error.
  std::shared_ptr<const ErrorDiscs> discs;
  /// For measured uncertainty, the radius at each frequency of `discs`.
  std::shared_ptr<const std::vector<double>> radii;
  /// Closed-loop poles at s = 0 exactly are let pass: an opened diagram may leave an integrator
  /// outside its loops.
  bool may_drift = false;
  std::size_t opening = 0;  ///< In `Setup::openings`; 0 if nothing is cut.
  NamedValues at;           ///< Its place in the box; empty without ranges.
  std::size_t origin = 0;   ///< Among the problem's plants.
  std::size_t point = 0;    ///< In `Setup::points`.
  std::size_t frame = 0;    ///< In `Setup::opened`: its point and its opening.
  /// It stands in for an operating point that has no plant of its own, so only stability counts.
  bool is_stand_in = false;

  [[nodiscard]] bool is_uncertain() const { return uncertainty || radii; }
  [[nodiscard]] bool has_uncertain_inputs() const {
    return uncertainty && !uncertainty->inputs.empty();
  }
  [[nodiscard]] bool has_uncertain_outputs() const {
    return radii || (uncertainty && uncertainty->output);
  }
  /// See `PlantSample`.
  [[nodiscard]] double radius(const Point& at) const;
  [[nodiscard]] CMatrix input_radii(const Point& at) const;

  [[nodiscard]] int outputs() const { return model ? model->outputs() : data->outputs(); }
  [[nodiscard]] int inputs() const { return model ? model->inputs() : data->inputs(); }
  [[nodiscard]] CMatrix response(const Point& at) const {
    return model ? model->response(at) : data->response(at);
  }
  /// G with its radii, error and performance channels.
  [[nodiscard]] PlantSample sample(const Point& at, bool with_performance = true) const;
  /// The same at rising frequencies.
  [[nodiscard]] PlantSeries sample(const Points& at, bool with_performance = true) const;
};

/// Validates a plant whose files have been read, and appends what was assumed about it.
Scenario make_plant(Plant plant, double T, std::vector<std::string>& assumptions);

}  // namespace loopwright::internal
