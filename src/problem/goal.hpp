#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "lti/formula.hpp"
#include "problem/diagram/route.hpp"
#include "problem/loop.hpp"

namespace loopwright::internal {

/// A scalar weight, or a matrix applied from the left.
class Weight {
 public:
  Weight() = default;  ///< 1
  Weight(const ExpressionMatrix& rows, double T);
  /// One that acts in time: proper, causal and not unstable, and behind a hold if T > 0.
  static Weight of_system(const ExpressionMatrix& rows, double T);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  [[nodiscard]] bool is_scalar() const { return rows_ * cols_ == 1; }
  [[nodiscard]] double longest_delay() const { return system_ ? system_->longest_delay() : 0; }
  /// By rows; empty for the weight 1.
  [[nodiscard]] const std::vector<lti::Formula>& entries() const { return entries_; }
  [[nodiscard]] CMatrix response(const Point& at) const;
  /// Empty for the weight 1, and 0 outside the band.
  [[nodiscard]] Series response(const Points& at, const Band& band) const;

 private:
  int rows_ = 1;
  int cols_ = 1;
  std::vector<lti::Formula> entries_;
  std::optional<lti::Model> system_;
};

/// The routes through which a change of the plant acts on a term; see `Route::with`. Each pair is
/// for the plant's inputs, then its outputs.
struct RoundPlant {
  std::vector<Route> from_plant, to_plant;
  /// From each to each, by rows. Empty unless the term's own loop is broken, as that of L is.
  std::vector<Route> within;
  /// The goal's first term that starts at the same signals. Times its `sign`, its `to_plant` is the
  /// same as this one's.
  std::size_t entry = 0;
  double sign = 1;
};

/// A validated goal.
struct LoopGoal {
  struct Term {
    Map on = Map::kS;
    Weight weight;
    double shift = 0;  ///< The term is weight * (map + shift I); the disk margin needs it.
    /// In a diagram, the map. `on` is then only the one of a single loop that it is most like.
    std::shared_ptr<const Route> route;
    std::shared_ptr<const RoundPlant> round_plant;  ///< Of a route, for uncertain plants.
  };

  /// What the gain makes of a plant's uncertainty.
  enum class Scope : std::uint8_t {
    kWorstPlant,
    kNominal,
    kTimesRadius,  ///< Mu of the loop round the uncertainty; see `robust_stability_goal`.
    kErrorDiscs    ///< The Perron root of the error discs times the map.
  };

  std::string name;
  std::vector<Term> terms;
  bool sum = false;
  Band band;
  std::optional<double> limit;
  std::vector<Complex> features;  ///< Of the weights, as values of s.
  Scope scope = Scope::kWorstPlant;
  std::string measure = "peak";
  Weight right, reference;  ///< Without entries if there is none.
  Source source;

  std::optional<std::size_t> opening;  ///< The only one that it is judged on. Unset: every one.
  std::optional<std::size_t> point;    ///< Likewise, if its weights name an operating variable.

  [[nodiscard]] bool holds_on(const Scenario& plant) const {
    const bool is_demand = scope == Scope::kWorstPlant || (scope == Scope::kNominal && limit);
    return opening.value_or(plant.opening) == plant.opening &&
           point.value_or(plant.point) == plant.point && !(plant.is_stand_in && is_demand);
  }
  [[nodiscard]] bool is_mu() const { return measure == "mu"; }
  /// It has a gain at each frequency, and its value is the largest of those.
  [[nodiscard]] bool is_peak() const { return measure == "peak" || is_mu(); }
  [[nodiscard]] bool has_only_left_weights() const {
    return right.entries().empty() && reference.entries().empty();
  }
  /// One for each term; then, unless `has_only_left_weights`, the right weight and any reference.
  [[nodiscard]] std::size_t weight_count() const;
  [[nodiscard]] const Weight& weight(std::size_t index) const;
  /// Of the weights that act in time, and the reference.
  [[nodiscard]] double longest_delay() const;

  [[nodiscard]] std::vector<CMatrix> weights(const Point& at) const;
  [[nodiscard]] std::vector<Series> weights(const Points& at) const;
  /// One weighted term.
  [[nodiscard]] CMatrix term(std::size_t index, const Loop& loop,
                             std::span<const CMatrix> weights) const;
  /// The derivative of u^H term v, for columns u and v.
  [[nodiscard]] ControllerSample term_derivative(std::size_t index, const Loop& loop,
                                                 std::span<const CMatrix> weights, const CMatrix& u,
                                                 const CMatrix& v) const;
  /// The weighted terms one above the other.
  [[nodiscard]] CMatrix stack(const Loop& loop, std::span<const CMatrix> weights) const;
  [[nodiscard]] Series stack(const LoopSeries& loop, std::span<const Series> weights) const;
  [[nodiscard]] ControllerSample stack_derivative(const Loop& loop,
                                                  std::span<const CMatrix> weights,
                                                  const CMatrix& u, const CMatrix& v) const;
  /// The goal's gain at the loop's frequency.
  [[nodiscard]] double value(const Loop& loop, std::span<const CMatrix> weights) const;
  /// The same at each of the loop's points.
  void values(const LoopSeries& loop, std::span<const Series> weights, std::span<double> out) const;
};

/// The goal of one unweighted map of the nominal plant, over all frequencies.
LoopGoal plain_goal(Map on, std::optional<double> limit = {}, double shift = 0);

/// Mu of the loop that the uncertainty sees, which is radius * |T| if only the outputs are
/// uncertain. Under 1 everywhere, every plant in the set is as stable as the nominal.
LoopGoal robust_stability_goal(std::optional<double> limit = {});

/// Under 1 everywhere, every plant inside the error discs is as stable as the nominal. For a single
/// loop it is the share of the distance from L to -1 that the discs take up.
LoopGoal error_disc_goal(std::optional<double> limit = {});

/// Unset for a term that names no signal. Throws `InputError`.
std::optional<Route> route_of(const Goal& goal, const GoalTerm& term, const Wiring& wiring);

/// " with y1, y2 open"; empty for none.
std::string describe_open(const std::vector<std::string>& signals);

/// Validates a goal against the plants' sizes. In a diagram, `wiring` has the goal's signals open.
LoopGoal make_goal(const Goal& goal, const std::vector<Scenario>& plants, double T,
                   const Wiring* wiring = nullptr);

}  // namespace loopwright::internal
