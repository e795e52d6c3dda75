#pragma once

#include "problem/scenario.hpp"

namespace loopwright::internal {

/// The controller at one point: u = F r - K y. An empty F stands for K.
struct ControllerSample {
  CMatrix K, F;
  CMatrix blocks;  ///< Of a diagram, the entries of all its blocks as a column; see `Route`.
};

/// Adds `factor` times `part`; an empty matrix is zero.
void accumulate(ControllerSample& total, double factor, const ControllerSample& part);

struct ControllerSeries {
  Series K, F;
  Series blocks;
};

/// The maps of the closed loop, at one point or at many. It refers to its plant and controller,
/// which must outlive it.
template <class Plant, class Controller>
class LoopMaps {
 public:
  using Value = decltype(Plant::G);

  LoopMaps(const Plant& plant, const Controller& controller)
      : plant_(&plant), controller_(&controller) {}

  [[nodiscard]] const Plant& plant() const { return *plant_; }
  [[nodiscard]] const Controller& controller() const { return *controller_; }
  [[nodiscard]] const Value& G() const { return plant_->G; }
  [[nodiscard]] const Value& K() const { return controller_->K; }
  [[nodiscard]] Value map(Map which) const;
  /// The smaller of G K and K G, which has the loop's nonzero eigenvalues.
  [[nodiscard]] const Value& small_loop() const;

 protected:
  [[nodiscard]] const Value& output_sensitivity() const;
  [[nodiscard]] const Value& input_sensitivity() const;
  [[nodiscard]] const Value& load_sensitivity() const;
  /// Q (I - P22 Q)^-1; see `PerformanceSample`.
  [[nodiscard]] const Value& closed_offset() const;

 private:
  [[nodiscard]] bool output_side_is_small() const { return G().rows() <= G().cols(); }
  [[nodiscard]] const Value& small_sensitivity() const {
    return output_side_is_small() ? output_sensitivity() : input_sensitivity();
  }

  const Plant* plant_;
  const Controller* controller_;
  mutable Value L_, S_, Si_, GS_, X_;  ///< Each is empty until it is needed.
};

class Loop : public LoopMaps<PlantSample, ControllerSample> {
 public:
  using LoopMaps::LoopMaps;

  [[nodiscard]] int rows_of(Map which) const;
  /// The derivative of a^H map b, for columns a and b, by the entries of K and F:
  /// d(a^H map b) = sum_ij (K_ij dK_ij + F_ij dF_ij). F is left empty when it has no effect.
  [[nodiscard]] ControllerSample derivative(Map which, const CMatrix& a, const CMatrix& b) const;
};

class LoopSeries : public LoopMaps<PlantSeries, ControllerSeries> {
 public:
  using LoopMaps::LoopMaps;

  /// `use(loop)` at point k.
  template <class Use>
  auto at(std::size_t k, const Use& use) const {
    const PlantSample plant_sample = plant().at(k);
    const ControllerSample controller_sample{K().at(k), controller().F.at(k),
                                             controller().blocks.at(k)};
    return use(Loop(plant_sample, controller_sample));
  }
};

}  // namespace loopwright::internal
