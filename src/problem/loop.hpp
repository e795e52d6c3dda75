#pragma once

#include "problem/plant.hpp"

namespace loopwright::internal {

/// The controller at one point: u = F r - K y. An empty F stands for K.
struct ControllerSample {
  Gain K, F;
};

/// The closed loop at one point. It refers to its two samples, which must outlive it.
class Loop {
 public:
  Loop(const PlantSample& plant, const ControllerSample& controller);

  [[nodiscard]] const PlantSample& plant() const { return *plant_; }
  [[nodiscard]] const ControllerSample& controller() const { return *controller_; }
  [[nodiscard]] const Gain& G() const { return plant_->G; }
  [[nodiscard]] const Gain& K() const { return controller_->K; }
  [[nodiscard]] Gain map(Map which) const;
  /// The smaller of G K and K G, which has the loop's nonzero eigenvalues.
  [[nodiscard]] const Gain& small_loop() const { return L_; }

  /// The derivative of a^H map b, for columns a and b, by the entries of K and F:
  /// d(a^H map b) = sum_ij (K_ij dK_ij + F_ij dF_ij). F is left empty when it has no effect.
  [[nodiscard]] ControllerSample derivative(Map which, const Gain& a, const Gain& b) const;

 private:
  [[nodiscard]] bool output_side_is_small() const { return G().rows() <= G().cols(); }
  [[nodiscard]] Gain small_complementary() const;
  [[nodiscard]] Gain output_sensitivity() const;
  [[nodiscard]] Gain input_sensitivity() const;
  [[nodiscard]] Gain control_sensitivity() const;
  [[nodiscard]] Gain load_sensitivity() const;

  const PlantSample* plant_;
  const ControllerSample* controller_;
  Gain L_;
  Gain S_;  ///< (I + L_)^-1
};

}  // namespace loopwright::internal
