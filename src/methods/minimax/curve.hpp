#pragma once

#include "methods/minimax/landscape.hpp"

namespace loopwright::internal::minimax {

/// One plant's loop under one controller: samples along the frequency axis, and the means to
/// evaluate it between them.
struct Curve {
  struct Sample {
    double w;
    const PlantSample* plant;
    const ControllerSample* controller;
  };

  const Setup& setup;
  const Structure& structure;
  ValuesView theta;
  const LoopPlant& plant;
  int plant_index = 0;  ///< In the working set.
  std::vector<Sample> samples;

  /// f(loop, point) at any frequency.
  template <typename Function>
  [[nodiscard]] auto at(double w, const Function& f) const {
    const Point point = setup.point(w);
    const PlantSample plant_sample = plant.sample(point);
    const ControllerSample controller = structure.response(theta, point);
    return f(Loop(plant_sample, controller), point);
  }

  [[nodiscard]] Site site(Site::Kind kind, bool hard, int index, double w, double value) const {
    Site made;
    made.kind = kind;
    made.hard = hard;
    made.plant = plant_index;
    made.index = index;
    made.where = {0, w};
    made.value = value;
    return made;
  }
};

/// The logarithm of a largest or smallest singular value; its derivative is
/// Re sum_ij weights_ij dK_ij.
struct LogGain {
  double value = 0;
  Gain weights;
};
LogGain log_singular_value(const Gain& K, bool largest);
/// Of the smaller of G K and K G.
LogGain log_gain(const Gain& G, const Gain& K, bool largest);

/// Rows for [margins]' gain_db and phase_deg, one loop at a time.
void add_margin_sites(const Curve& curve, bool hard, Evaluation& out);

/// The row log(wanted / bandwidth), and hard rows that keep the gain's dips below it above 1.
void add_bandwidth_sites(const Curve& curve, double wanted, bool hard, Evaluation& out);

/// Hard rows that keep the loop gain well under 1 from the last sample of data on, and at least
/// `head_gain` at the first if the loop has `integrators`, so that the data can decide stability.
void add_data_end_sites(const Curve& curve, const lti::Model& K, int integrators, double head_gain,
                        Evaluation& out);

}  // namespace loopwright::internal::minimax
