#pragma once

#include <map>

#include "methods/convex/basis.hpp"
#include "methods/working_set.hpp"

namespace loopwright::internal::lmi {

/// All that does not depend on the gains, for one plant at one frequency.
struct Sample {
  PlantSample plant;
  std::vector<ControllerSample> basis;
  std::vector<std::vector<CMatrix>> weights;  ///< For each goal; empty outside its band.
  bool ends_data = false;                     ///< Nothing is known of the plant above it.
  bool permanent = false;
  /// For each goal and then for stability, the last iteration in which it bound or peaked here.
  std::vector<int> last_active;

  /// sum_k x_k K_k, without the constant part.
  [[nodiscard]] CMatrix change(ValuesView x) const;
};

/// The design frequencies: a coarse grid, and the peaks that the verifier has found of late.
class Samples final : WorkingSet {
 public:
  /// The task and the basis must outlive this.
  Samples(const Task& task, const convex::LinearBasis& basis, int points);

  /// For each plant, by frequency.
  [[nodiscard]] std::vector<std::map<double, Sample>>& by_plant() { return plants_; }
  /// Adds the peaks that are near their goal's highest. False if none was new.
  bool absorb(const Verification& verification, int iteration);
  /// Drops the peaks that have long been idle.
  void forget(int iteration);

 private:
  Sample& at(std::size_t plant, double w);
  bool add_witness(std::size_t plant, const Witness& witness) override;

  int iteration_ = 0;  ///< Of the peaks being absorbed.
  const convex::LinearBasis* basis_;
  std::vector<std::map<double, Sample>> plants_;
};

}  // namespace loopwright::internal::lmi
