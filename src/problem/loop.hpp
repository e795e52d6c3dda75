#pragma once

#include "problem/plant.hpp"

namespace loopwright::internal {

/// The controller at one point: u = F r - K y. An empty F stands for K.
struct ControllerSample {
  Gain K, F;
};

struct ControllerSeries {
  Series K, F;
};

/// The maps of the closed loop, at one point or at many. It refers to its plant and controller,
/// which must outlive it.
template <class Plant, class Controller>
class LoopMaps {
 public:
  using Value = decltype(Plant::G);

  LoopMaps(const Plant& plant, const Controller& controller);

  [[nodiscard]] const Plant& plant() const { return *plant_; }
  [[nodiscard]] const Controller& controller() const { return *controller_; }
  [[nodiscard]] const Value& G() const { return plant_->G; }
  [[nodiscard]] const Value& K() const { return controller_->K; }
  [[nodiscard]] Value map(Map which) const;
  /// The smaller of G K and K G, which has the loop's nonzero eigenvalues.
  [[nodiscard]] const Value& small_loop() const { return L_; }

 protected:
  [[nodiscard]] Value output_sensitivity() const;
  [[nodiscard]] Value input_sensitivity() const;
  [[nodiscard]] Value load_sensitivity() const;

 private:
  [[nodiscard]] bool output_side_is_small() const { return G().rows() <= G().cols(); }
  /// (I + L_)^-1, computed when it is first needed.
  [[nodiscard]] const Value& small_sensitivity() const;

  const Plant* plant_;
  const Controller* controller_;
  Value L_;
  mutable Value S_;
};

class Loop : public LoopMaps<PlantSample, ControllerSample> {
 public:
  using LoopMaps::LoopMaps;

  /// The derivative of a^H map b, for columns a and b, by the entries of K and F:
  /// d(a^H map b) = sum_ij (K_ij dK_ij + F_ij dF_ij). F is left empty when it has no effect.
  [[nodiscard]] ControllerSample derivative(Map which, const Gain& a, const Gain& b) const;
};

class LoopSeries : public LoopMaps<PlantSeries, ControllerSeries> {
 public:
  using LoopMaps::LoopMaps;

  /// `use(loop)` at point k.
  template <class Use>
  auto at(std::size_t k, const Use& use) const {
    const PlantSample plant_sample = plant().at(k);
    const ControllerSample controller_sample{K().at(k), controller().F.at(k)};
    return use(Loop(plant_sample, controller_sample));
  }
};

}  // namespace loopwright::internal
