#pragma once

#include "methods/convex/basis.hpp"

namespace loopwright::internal::lp {

/// The controller's basis on rising frequencies. Curves that have the same frequencies share one.
struct BasisGrid {
  std::vector<double> w;
  Points points;
  std::vector<Complex> phi;  ///< At each frequency, one for each unknown and the constant part.
};

/// What multiplies K to give a constrained curve: a plant, a weight, or a bound beyond the data.
struct Curve {
  std::string name;  ///< The plant's, if there is one.
  std::function<PlantSample(const Point&)> sample;
  std::shared_ptr<const BasisGrid> grid;
  Series G;                      ///< On the grid.
  std::vector<double> radius;    ///< On the grid; empty without uncertainty.
  std::vector<double> ceilings;  ///< Of G, with its uncertainty.
};

inline constexpr std::size_t kCeilingSpan = 16 * lti::kLanes;
/// The largest size within each span of so many points of a scalar series.
std::vector<double> ceilings_of(const Series& values);

/// Shared, so that a constraint can be copied without its samples.
using Curves = std::shared_ptr<const std::vector<Curve>>;

/// The problem as samples: the set (1) and the basis of (5).
class Samples {
 public:
  /// The task must outlive this.
  explicit Samples(const Task& task);

  [[nodiscard]] const Task& task() const { return *task_; }
  [[nodiscard]] const convex::LinearBasis& basis() const { return basis_; }
  /// Whether the constraints are to hold between the grid's frequencies too.
  [[nodiscard]] bool is_continuous() const { return !task_->options.grid; }
  [[nodiscard]] const Curves& plants() const { return plants_; }
  /// For each plant whose data stops short of the Nyquist frequency, a bound on it from there on.
  [[nodiscard]] const Curves& tails() const { return tails_; }
  /// One curve, for limits on the weighted controller. The weight must outlive it.
  [[nodiscard]] Curves weighted(const Weight& weight) const;

  /// The basis at any frequency, laid out as in `BasisGrid`.
  [[nodiscard]] std::vector<Complex> phi(const Point& at) const;

 private:
  [[nodiscard]] std::shared_ptr<const BasisGrid> make_grid(std::vector<double> w) const;
  [[nodiscard]] Curves sample_plants() const;
  [[nodiscard]] Curves sample_tails() const;
  /// From w to where any controller has settled.
  [[nodiscard]] Band upwards_from(double w, double last_feature) const;

  const Task* task_;
  convex::LinearBasis basis_;
  Curves plants_;
  Curves tails_;
};

/// K from the basis at one frequency: sum_k x_k phi_k, plus the constant part.
inline Complex combine(const Complex* phi, std::span<const double> x) {
  Complex K = phi[x.size()];
  for (std::size_t k = 0; k < x.size(); ++k) K += x[k] * phi[k];
  return K;
}

}  // namespace loopwright::internal::lp
