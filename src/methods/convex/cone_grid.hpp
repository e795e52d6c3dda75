#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "methods/convex/controller_fraction.hpp"
#include "methods/convex/demands.hpp"
#include "methods/working_set.hpp"

namespace loopwright::internal::convex {

/// The value that Y + G X is meant to resemble on a plant. The cones use its phase; its size only
/// scales the first step. If it winds as a stable loop's does, every solution is stabilising.
using Reference = std::function<Complex(std::size_t plant, const Point& at, Complex G)>;

/// Values of Y, X and R, or the coefficients of a combination of them.
struct Triple {
  Complex Y, X, R;
};
/// X and R are added first: they cancel exactly in a controller with one degree of freedom.
inline Complex dot(const Triple& a, const Triple& b) { return a.Y * b.Y + (a.X * b.X + a.R * b.R); }

/// The three parts of numerator / level + uncertainty <= denominator.
struct ConeValue {
  double numerator = 0;
  double uncertainty = 0;
  double denominator = 0;

  [[nodiscard]] double need(double level) const { return numerator / level + uncertainty; }
  /// The lowest level at which the cone holds.
  [[nodiscard]] double ratio() const {
    return denominator > uncertainty ? numerator / (denominator - uncertainty) : lti::kInfinity;
  }
  /// From -1 to 1; positive if the cone is violated.
  [[nodiscard]] double excess(double level) const {
    return (need(level) - denominator) / (need(level) + std::abs(denominator));
  }
};

/// One second-order cone: |rows / level + uncertainty| <= Re denominator. A sum of sizes is no such
/// cone, but it is the largest size of a sum with each term turned by some phase, so a cut holds
/// the phases of one controller and further cuts follow.
struct Cut {
  std::size_t site = 0;
  std::size_t demand = 0;
  std::vector<Triple> rows;
  Triple uncertainty;  ///< Zero unless there is one row.
  bool exact = true;
};

/// Every plant at each of its design frequencies, and the demands there.
class ConeGrid final : public WorkingSet {
 public:
  struct GridPoint {
    /// Goals apply at samples only; outside the data there is just stability to keep.
    enum class Kind : std::uint8_t { kSample, kOutsideData, kIntegralGain };
    Kind kind = Kind::kSample;
    std::size_t plant = 0;
    std::size_t frequency = 0;
    Complex G;
    double radius = 0;
    double tail = 0;   ///< A bound on |G| above the data.
    Complex turn = 1;  ///< Rotates the reference onto the positive real axis.
    double size = 1;   ///< Of the reference.
  };

  /// The task and the fraction must outlive this.
  ConeGrid(const Task& task, const ControllerFraction& fraction);

  void aim(Reference reference);
  /// Chooses the sign of the integral gain that is maximised.
  void aim_integral_gain(std::span<const double> x);
  /// False if the frequency is there already, or the plant has no finite value at it.
  bool add_frequency(std::size_t plant, double w);

  [[nodiscard]] const std::vector<Demand>& demands() const { return demands_; }
  [[nodiscard]] const std::vector<GridPoint>& sites() const { return sites_; }
  /// For each plant its sites by rising frequency; then the site of the integral gain, if any.
  [[nodiscard]] const std::vector<std::vector<std::size_t>>& curves() const { return curves_; }
  [[nodiscard]] const Point& point(const GridPoint& site) const { return at(site).point; }
  [[nodiscard]] const ControllerFraction::Rows& rows(const GridPoint& site) const {
    return at(site).rows;
  }
  [[nodiscard]] bool applies(const GridPoint& site, std::size_t demand) const;

  /// The controller at every frequency, indexed by `GridPoint::frequency`.
  [[nodiscard]] std::vector<Triple> controller(std::span<const double> x) const;
  [[nodiscard]] Triple denominator(const GridPoint& site, std::size_t demand) const;
  [[nodiscard]] ConeValue value(const GridPoint& site, std::size_t demand, const Triple& K) const;
  /// The lowest level at which the cut holds; below its cone's, unless it is exact.
  [[nodiscard]] double ratio(const Cut& cut, const Triple& K) const;
  /// The cut that is tight for the controller K; K may be zero.
  [[nodiscard]] Cut cut(std::size_t site, std::size_t demand, const Triple& K) const;

 private:
  struct Frequency {
    Point point;
    ControllerFraction::Rows rows;
    /// For each demand, the size of each term's weight over the limit; none outside its band.
    std::vector<std::vector<double>> weights;
  };
  /// A numerator is the sum, over the groups, of the norm of a group's pieces.
  struct Piece {
    Triple mix;
    std::size_t group = 0;
  };

  [[nodiscard]] const Frequency& at(const GridPoint& site) const {
    return frequencies_[site.frequency];
  }
  std::size_t tabulate(const Point& point);
  bool add_site(GridPoint site, double w);
  void add_plant(std::size_t plant) override;
  bool add_witness(std::size_t plant, const Witness& witness) override;
  bool add_instability(std::size_t plant, const Stability& found) override;
  void aim_site(GridPoint& site) const;
  /// Fills `pieces_`, and `norms_` with each group's norm at K.
  void split_numerator(const GridPoint& site, std::size_t demand, const Triple& K) const;

  const Task* task_;
  const ControllerFraction* fraction_;
  std::vector<Demand> demands_;
  Reference reference_;
  std::vector<Frequency> frequencies_;
  std::map<double, std::size_t> frequency_index_;
  std::vector<GridPoint> sites_;
  std::vector<std::vector<std::size_t>> curves_;
  mutable std::vector<Piece> pieces_;
  mutable std::vector<double> norms_;
};

}  // namespace loopwright::internal::convex
