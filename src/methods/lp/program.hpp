#pragma once

#include "methods/lp/half_plane.hpp"
#include "methods/lp/origin.hpp"

namespace loopwright::internal::lp {

/// A linear program in the controller's unknowns and one further variable t:
///
///   maximise    gain_weight * (integral gain) + t_weight * t
///   subject to  the half-planes, the parameters' bounds, t_min <= t <= t_max, and
///               integral gain >= least_gain + least_gain_slope * t.
///
/// The integral gain has the plants' sign taken out. Without an integrator it is the gain at 0 Hz.
struct Program {
  std::vector<HalfPlane> half_planes;
  double gain_weight = 0;
  double t_weight = 0;
  double t_min = 0;
  double t_max = 0;  ///< If it equals `t_min`, t is a constant.
  std::optional<double> least_gain;
  double least_gain_slope = 0;
  double frequency = 1;  ///< Roughly the crossover; the unknowns are scaled for it.
};

/// A constraint that holds the optimum back.
struct Binding {
  std::string name;
  std::string plant;         ///< The one that matters most, if any.
  std::optional<Band> band;  ///< Of the frequencies at which it binds.
};

struct Outcome {
  conic::Status status = conic::Status::kStalled;
  Values x;  ///< The unknowns; finite, whatever the status.
  double t = 0;
  double gain = 0;
  double objective = 0;
  std::vector<Binding> binding;  ///< The most important first.

  [[nodiscard]] bool solved() const {
    return status == conic::Status::kSolved || status == conic::Status::kNearlySolved;
  }
};

Outcome solve_program(const Samples& samples, const Origin& origin, const Program& program);

/// The program of the controller that comes closest: t is held at its least value, and a new t, by
/// which every half-plane and the least gain give way, is minimised.
Program relaxed(Program program);

/// The root-mean-square size of the plants near w.
double plant_size(const Samples& samples, double w);

}  // namespace loopwright::internal::lp
