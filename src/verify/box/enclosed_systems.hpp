#pragma once

#include <map>
#include <optional>
#include <vector>

#include "lti/model.hpp"
#include "numeric/grid.hpp"
#include "verify/box/enclosure.hpp"

namespace loopwright::internal {

/// Entry by entry, by rows. The product of the denominators has every mode of the system.
struct QuotientMatrix {
  int rows = 0;
  int columns = 0;
  std::vector<Quotient> entries;

  [[nodiscard]] EnclosedMatrix value() const;
};

/// A plant over a cell of the box.
class EnclosedPlant {
 public:
  /// `model` must outlive it. Unset unless its enclosure at `x` agrees with `built`, the plant
  /// there, across the band.
  static std::optional<EnclosedPlant> of(const VaryingModel& model, const lti::Model& built,
                                         std::span<const double> x, lti::Band band);

  [[nodiscard]] QuotientMatrix on(const Stretch& stretch, std::span<const Affine> x);
  /// Of `on`, against that of a short formula.
  [[nodiscard]] double cost() const;

 private:
  EnclosedPlant(const VaryingModel& model, double sample_time)
      : model_(&model), sample_time_(sample_time) {}

  /// Polynomials, highest power first: each entry's numerator, and last their denominator.
  using Coefficients = std::vector<std::vector<Affine>>;
  [[nodiscard]] Coefficients coefficients(const Stretch& stretch, std::span<const Affine> x) const;
  [[nodiscard]] Quotient unheld(std::size_t entry, const Stretch& stretch, const Enclosure& s,
                                std::span<const Affine> x, const Coefficients& polynomials) const;
  [[nodiscard]] Quotient held(std::size_t entry, const Stretch& stretch, std::span<const Affine> x,
                              const Coefficients& polynomials) const;

  const VaryingModel* model_;
  double sample_time_;
  int aliases_ = 0;  ///< Summed on each side of a held plant's own response.
  std::map<std::vector<double>, Coefficients> known_;  ///< By each range's middle and radius.
};

/// A rational controller.
class EnclosedController {
 public:
  /// Unset if it has a delay, or if its poles and zeros do not reproduce it across the band.
  static std::optional<EnclosedController> of(const lti::Model& K, lti::Band band);

  [[nodiscard]] QuotientMatrix on(const Stretch& stretch) const;

 private:
  int rows_ = 0;
  int columns_ = 0;
  std::vector<lti::Rational> entries_;
};

}  // namespace loopwright::internal
